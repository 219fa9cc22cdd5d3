"""Turns the SFZ opcodes that say when a region plays into `Condition` objects."""

import math
from collections.abc import Iterator, Sequence, Set

from itmoc.compiler.banks.sfz.opcodes import Name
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
    """Gives the control that a `lo...` or `hi...` opcode limits, and the limit in its units."""
    if what in ("cc", "hdcc"):
        if number == ids.ALTERNATE:  # Files write this control's "on" as 1 or as 127.
            return number, 127 if value == 1 else value
        return number, value * (127 if what == "hdcc" else 1)
    if what not in _SCALES:
        return None
    control, scale, zero = _SCALES[what]
    return control, zero + value * scale


def keys_of(settings: Settings) -> Iterator[range]:
    """Yields the ranges of MIDI keys that trigger a region.

    A range of controller values that triggers it is given as pseudo-keys, by `controller_key`.
    """
    triggers: dict[int, dict[str, float]] = {}
    for name, value in settings.items():
        if name.base.startswith("on_"):
            scale = 127 if name.base.endswith("hdcc") else 1
            triggers.setdefault(name.number, {})[name.base[3:5]] = value * scale
    if not triggers or Name("lokey") in settings or Name("hikey") in settings:
        yield range_of(settings, "key")
    for controller, ends in triggers.items():
        values = _range(ends.get("lo", 0), ends.get("hi", 127))
        yield range(*(ids.controller_key(controller, each) for each in (values.start, values.stop)))


def range_of(settings: Settings, what: str) -> range:
    """Gives the range between a region's opcodes `lo<what>` and `hi<what>`, within 0 to 127."""
    return _range(settings.get(Name(f"lo{what}"), 0), settings.get(Name(f"hi{what}"), 127))


def _range(low: float, high: float) -> range:
    return range(int(max(low, 0)), int(min(high, 127)) + 1)


def _switches(settings: Settings) -> range:
    last: float = settings.get(Name("sw_last"), -1)
    return _range(settings.get(Name("sw_lolast"), last), settings.get(Name("sw_hilast"), last))


def switches_of(regions: Sequence[Settings]) -> set[int]:
    return {key for keys in set(map(_switches, regions)) for key in keys}


def controls_of(names: Set[Name]) -> set[int]:
    """Lists the controls that any of the opcodes reads."""
    return {each.number for each in names if each.role == "by" or each.base.endswith("cc")}
