"""A zone's sample as it is played: with its loop repeating, or with silence after it."""

from typing import NamedTuple

import numpy as np

from itmoc.ir.declarations.zones import Zone
from itmoc.ir.sample import Frames


class Recording(NamedTuple):
    data: Frames
    """Up to the end of the loop, if there is one."""
    period: int
    """The frames in the loop, or 0."""

    @staticmethod
    def of(zone: Zone, *, looping: bool) -> "Recording":
        if looping:
            return Recording(zone.sample.data[: zone.loop_stop], zone.loop_stop - zone.loop_first)
        return Recording(zone.sample.data[: zone.stop], 0)

    def laps(self, index: int) -> int:
        """The frames by which going round the loop has taken an index past where it lies."""
        past = index - len(self.data)
        return (past // self.period + 1) * self.period if self.period and past >= 0 else 0

    def stretch(self, first: int, count: int) -> Frames:
        """`first` may be below 0, where there is silence."""
        first -= self.laps(first)
        data = self.data
        if 0 <= first <= len(data) - count:
            return np.ascontiguousarray(data[first : first + count])
        frames = np.zeros(count, np.float32)
        own, lead = data[max(first, 0) : max(first + count, 0)], min(max(-first, 0), count)
        frames[lead : lead + len(own)] = own
        if self.period:
            rest, loop = frames[lead + len(own) :], data[-self.period :]
            laps, left = divmod(len(rest), self.period)
            rest[: len(rest) - left].reshape(laps, self.period)[:] = loop
            rest[len(rest) - left :] = loop[:left]
        return frames
