"""Turns the opcodes that say when a region plays into its conditions."""

import math
from collections.abc import Iterator, Sequence

from itmoc.compiler.banks.sfz.opcodes import Name, control_of
from itmoc.compiler.banks.sfz.parser import Settings
from itmoc.ir import midi_part as cc
from itmoc.ir import program as ids
from itmoc.ir.program import Condition

_BY_TRIGGER = {
    "first": Condition(ids.OTHERS_DOWN, -math.inf, 0),
    "legato": Condition(ids.OTHERS_DOWN, 1, math.inf),
}
_SCALES = {"vel": (ids.VELOCITY, 1, 0), "rand": (ids.RANDOM, 127, 0), "bend": (cc.BEND, 2**-7, 64)}


def conditions_of(settings: Settings) -> Iterator[Condition]:
    for name, value in settings.items():
        end, what = name.base[:2], name.base[2:]
        if end in ("lo", "hi") and (bound := _bound(what, name.number, value)):
            control, value = bound
            if end == "lo":
                yield Condition(control, value, math.inf)
            else:  # A random number at the very edge belongs to the next region.
                yield Condition(control, -math.inf, value - 1e-9 * (control == ids.RANDOM))
        elif name.base in ("sw_down", "sw_up") and 0 <= value < 128:
            is_down = float(name.base == "sw_down")
            yield Condition(ids.IS_DOWN + int(value), is_down, is_down)
        elif name.base == "sw_previous":
            yield Condition(ids.PREVIOUS_KEY, value, value)
        elif name.base == "trigger" and value in _BY_TRIGGER:
            yield _BY_TRIGGER[value]
    if switches := _switches(settings):
        yield Condition(ids.LAST_SWITCH, switches[0], switches[-1])


def _bound(what: str, number: int, value: float) -> tuple[int, float] | None:
    """Finds the control that a `lo...` or `hi...` opcode bounds, and the bound on its scale."""
    if what in ("cc", "hdcc") and (control := control_of(number)) is not None:
        return control, value * (127 if what == "hdcc" else 1)
    if what not in _SCALES:
        return None
    control, scale, zero = _SCALES[what]
    return control, zero + value * scale


def _switches(settings: Settings) -> range:
    last: float = settings.get(Name("sw_last"), -1)
    low: float = settings.get(Name("sw_lolast"), last)
    high: float = settings.get(Name("sw_hilast"), last)
    return range(int(max(low, 0)), int(min(high, 127)) + 1)


def switches_of(regions: Sequence[Settings]) -> set[int]:
    return {key for keys in set(map(_switches, regions)) for key in keys}


def controls_of(regions: Sequence[Settings]) -> set[int]:
    """Lists the controls that any opcode of the regions names."""
    names = set().union(*regions)
    numbered = {control_of(each.number) for each in names if each.base.endswith("cc")}
    modulating = {each.number for each in names if each.role == "by"}
    return modulating | {control for control in numbered if control is not None}
