"""Changes of a key over a piece, as a Score holds them."""

from collections.abc import Iterable
from typing import Any, NamedTuple

MASTER = -1
"""The number that stands for the whole mix, in place of an instrument's position."""
FILTER = "filter."
"""The prefix of a key of an instrument's voice filters, in a change and in a `Target`."""
VELOCITY, PEDAL = "velocity", "pedal"
"""The keys whose changes act on an instrument's notes, and never reach a graph."""


def bus_owner(position: int) -> int:
    """Gives the number that stands for a bus. Those count down from below `MASTER`."""
    return MASTER - 1 - position


def send_prefix(bus: str) -> str:
    """Gives the prefix of a send's key, in a change and in a `Target`, as in `hall.gain`."""
    return f"{bus.lower()}."


class Target(NamedTuple):
    """A key that a score can change."""

    owner: int
    """The position of an instrument, or `MASTER`, or a number from `bus_owner`."""
    key: str
    effect: int | None = None
    """The position of the effect that has the key, or None if no effect has it."""

    @property
    def of_an_instrument(self) -> bool:
        return self.owner > MASTER


BPM_TARGET, METER_TARGET = Target(MASTER, "bpm"), Target(MASTER, "meter")


class Change(NamedTuple):
    """A ramp to a value, or a jump if it ends where it starts."""

    start: Any
    end: Any
    value: Any


def corners(
    first: Any, changes: Iterable[Change], octaves: bool = False
) -> tuple[list[Any], list[Any]]:
    """Gives the times and values of a key's breakpoints, from its changes in order of start.

    A change sets out from wherever the line is, so one that starts during a ramp cuts that short.
    """
    times, values = [0], [first]
    for start, end, value in changes:
        if start < times[-1]:
            share = (start - times[-2]) / (times[-1] - times[-2])
            old, new = float(values[-2]), float(values[-1])
            values[-1] = old * (new / old) ** share if octaves else old + (new - old) * share
            times[-1] = start
        elif start > times[-1]:
            times.append(start)
            values.append(values[-1])
        times.append(end)
        values.append(value)
    return times, values
