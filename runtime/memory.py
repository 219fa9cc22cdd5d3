"""Room for the arrays that a render keeps."""

from bisect import bisect_left
from heapq import heappop, heappush

import numpy as np

from itmoc.ir.sample import Frames
from itmoc.runtime.context import LONGEST_CACHED

_LARGE_PAGE = 2 << 20


def arena(values: int) -> Frames:
    """An empty array that lies wholly on large pages, where the system has them.

    Fresh memory costs a fault for each page that is touched. NumPy asks for large pages for a
    large array, but its ragged ends get small ones, and those are most of a short render's faults.
    """
    if values < _LARGE_PAGE // 16:
        return np.empty(values, np.float32)
    memory = np.empty(4 * values + 2 * _LARGE_PAGE, np.uint8)
    first = -memory.__array_interface__["data"][0] % _LARGE_PAGE
    return memory[first : first + 4 * values].view(np.float32)


class ExpiringCache:
    """Arrays by number, each held until a given frame. They are cut from an arena, first fit."""

    def __init__(self, room: int) -> None:
        self.items: dict[int, Frames] = {}
        self._memory = arena(room)
        self._free = [0, room]
        """The start and the end of each free stretch in turn."""
        self._expiry: list[tuple[int, int, int]] = []

    def reserve(self, key: int, channels: int, frames: int, until: int) -> Frames | None:
        """An array for the caller to fill, if there is room."""
        size, free = channels * frames, self._free
        if not 0 < frames <= LONGEST_CACHED:
            return None
        for place in range(0, len(free), 2):
            if free[place] + size <= free[place + 1]:
                start = free[place]
                self._toggle(start, start + size)
                heappush(self._expiry, (until, key, start))
                stretch = self._memory[start : start + size]
                self.items[key] = stretch.reshape(shape_of(frames, channels))
                return self.items[key]
        return None

    def expire(self, now: int) -> list[int]:
        """Gives the keys that it has let go."""
        keys = []
        while self._expiry and self._expiry[0][0] <= now:
            _, key, start = heappop(self._expiry)
            self._toggle(start, start + self.items.pop(key).size)
            keys.append(key)
        return keys

    def _toggle(self, start: int, end: int) -> None:
        """Takes a stretch, or gives it back. Where it meets an edge, that edge is one no more."""
        for edge in (start, end):
            place = bisect_left(self._free, edge)
            if self._free[place : place + 1] == [edge]:
                del self._free[place]
            else:
                self._free.insert(place, edge)


def shape_of(frames: int, channels: int) -> tuple[int, ...]:
    return (frames,) if channels == 1 else (frames, channels)
