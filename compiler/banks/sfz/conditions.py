"""The opcodes that say when a region plays."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from itmoc.compiler.banks.sfz.opcodes import Name, control_of
from itmoc.compiler.banks.sfz.parser import Settings
from itmoc.ir import midi_part as cc
from itmoc.ir.program import (
    IS_DOWN,
    LAST_SWITCH,
    OTHERS_DOWN,
    PREVIOUS_KEY,
    RANDOM,
    VELOCITY,
    Condition,
)

_BY_TRIGGER = {
    "first": Condition(OTHERS_DOWN, -math.inf, 0),
    "legato": Condition(OTHERS_DOWN, 1, math.inf),
}


def conditions_of(settings: Settings) -> Iterator[Condition]:
    """Each bound is a condition of its own."""
    for name, value in settings.items():
        end, what = name.base[:2], name.base[2:]
        if end in ("lo", "hi") and (bound := _bound(what, name.number, value)):
            control, value = bound
            if end == "lo":
                yield Condition(control, value, math.inf)
            else:  # A random number at the very edge belongs to the next region.
                yield Condition(control, -math.inf, value - 1e-9 * (control == RANDOM))
        elif name.base in ("sw_down", "sw_up") and 0 <= value < 128:
            is_down = float(name.base == "sw_down")
            yield Condition(IS_DOWN + int(value), is_down, is_down)
        elif name.base == "sw_previous":
            yield Condition(PREVIOUS_KEY, value, value)
        elif name.base == "trigger" and value in _BY_TRIGGER:
            yield _BY_TRIGGER[value]
    if switches := _switches(settings):
        yield Condition(LAST_SWITCH, switches[0], switches[-1])


def _bound(what: str, number: int, value: float) -> tuple[int, float] | None:
    """The control, and the value on its scale."""
    if what in ("cc", "hdcc") and (control := control_of(number)) is not None:
        return control, value * (127 if what == "hdcc" else 1)
    scales = {"vel": (VELOCITY, 1, 0), "rand": (RANDOM, 127, 0), "bend": (cc.BEND, 1 / 128, 64)}
    if what not in scales:
        return None
    control, scale, zero = scales[what]
    return control, zero + value * scale


def _switches(settings: Settings) -> range:
    last: Any = settings.get(Name("sw_last"), -1)
    low: Any = settings.get(Name("sw_lolast"), last)
    high: Any = settings.get(Name("sw_hilast"), last)
    return range(int(max(low, 0)), int(min(high, 127)) + 1)


def switches_of(regions: Sequence[Settings]) -> set[int]:
    return {key for keys in set(map(_switches, regions)) for key in keys}


def controls_of(regions: Sequence[Settings]) -> set[int]:
    """Those that any opcode names."""
    names = set().union(*regions)
    numbered = {control_of(each.number) for each in names if each.base.endswith("cc")}
    return {each.number for each in names if each.role == "by"} | {
        n for n in numbered if n is not None
    }
