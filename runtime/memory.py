"""Memory for the arrays that a render caches."""

from bisect import bisect_left
from heapq import heappop, heappush

import numpy as np

from itmoc.ir.sample import Frames

_HUGE_PAGE = 2 << 20


def _arena(frames: int) -> Frames:
    """Allocates an array that lies wholly on huge pages, where the system has them.

    Fresh memory costs a fault for each page that is touched. NumPy asks for huge pages for a large
    array, but its unaligned ends get small ones, and those are most of a short render's faults.
    """
    if frames < _HUGE_PAGE // 16:
        return np.empty(frames, np.float32)
    memory = np.empty(4 * frames + 2 * _HUGE_PAGE, np.uint8)
    first = -memory.__array_interface__["data"][0] % _HUGE_PAGE
    return memory[first : first + 4 * frames].view(np.float32)


class ExpiringCache:
    """Holds arrays by number, each until a given frame. A first-fit allocator places them."""

    def __init__(self, capacity: int) -> None:
        self.items: dict[int, Frames] = {}
        self._memory = _arena(capacity)
        self._free = [0, capacity]
        """The start and the end of each free range in turn."""
        self._expiry: list[tuple[int, int, int]] = []

    def reserve(self, key: int, frames: int, until: int) -> Frames | None:
        """Gives an array for the caller to fill, or None if there is no space."""
        free = self._free
        for place in range(0, len(free) if frames else 0, 2):
            if (start := free[place]) + frames <= free[place + 1]:
                self._toggle(start, start + frames)
                heappush(self._expiry, (until, key, start))
                return self.items.setdefault(key, self._memory[start : start + frames])
        return None

    def expire(self, now: int) -> list[int]:
        """Frees the arrays whose time is over, and gives their keys."""
        keys = []
        while self._expiry and self._expiry[0][0] <= now:
            _, key, start = heappop(self._expiry)
            self._toggle(start, start + len(self.items.pop(key)))
            keys.append(key)
        return keys

    def _toggle(self, start: int, end: int) -> None:
        """Allocates or frees a range, and merges free ranges that touch."""
        for edge in (start, end):
            place = bisect_left(self._free, edge)
            if self._free[place : place + 1] == [edge]:
                del self._free[place]
            else:
                self._free.insert(place, edge)
