"""Turns a region's opcodes for controllers, curves and crossfades into modulators."""

from collections.abc import Iterator, Sequence, Set
from functools import cache, lru_cache

import numpy as np

from itmoc.compiler.banks.sfz.opcodes import Name
from itmoc.compiler.banks.sfz.parser import Settings
from itmoc.ir import midi_part as cc
from itmoc.ir.curve import Floats
from itmoc.ir.program import KEY, POSITIONS, VELOCITY, ControlCurve, Modulator

_X = np.minimum(POSITIONS / 127, 1)
_BUILT_IN_CURVES = (_X, 2 * _X - 1, 1 - _X, 1 - 2 * _X, _X**2, np.sqrt(_X), np.sqrt(1 - _X))
_DEFAULT_ROUTES = (
    ("amplitude", ControlCurve(cc.VOLUME, _X**2)),
    ("amplitude", ControlCurve(cc.EXPRESSION, _X**2)),
    ("pan", ControlCurve(cc.PAN, np.clip((POSITIONS - 64) / 63, -1, 1))),
)
"""The parameters that CC 7, 11 and 10 modulate, unless the file uses that controller itself."""
ALWAYS_READ = frozenset((cc.VOLUME, cc.EXPRESSION, cc.PAN, cc.BEND, cc.BEND_RANGE))
_BEND = POSITIONS / 64 - 1
_BEND_UP, _BEND_DOWN = (ControlCurve(cc.BEND, np.maximum(side * _BEND, 0)) for side in (1, -1))
_BEND_RANGE = ControlCurve(cc.BEND_RANGE, POSITIONS)


class Modulators:
    """Makes the modulators of an SFZ file's regions. Equal inputs are shared, to compute once."""

    def __init__(self, curves: Sequence[Settings], used: Set[int]) -> None:
        self._curves: dict[float, Floats] = dict(enumerate(_BUILT_IN_CURVES))
        for curve in curves:
            index = curve.get(Name("curve_index"), max(self._curves) + 1)
            self._curves[index] = _curve_through(_points(curve, "v"))
        self._input = cache(self._through_curve)
        self._defaults = dict(
            _modulator(*each, 100) for each in _DEFAULT_ROUTES if each[1].control not in used
        )

    def of(self, settings: Settings) -> dict[Modulator, float]:
        found = self._defaults | dict(_bends(settings)) | dict.fromkeys(_crossfades(settings), 1.0)
        points = _points(settings, "amp_velcurve_")
        found[Modulator("velocity_gain", (_velocity_curve(points),))] = 1
        for name, amount in settings.items():
            if name.role == "by":
                curve = settings.get(name._replace(role="curve"), 0)
                found.update([_modulator(name.base, self._input(name.number, curve), amount)])
        return found

    def _through_curve(self, control: int, curve: float) -> ControlCurve:
        if control == cc.BEND:
            return ControlCurve(control, _BEND)
        return ControlCurve(control, self._curves.get(curve, _X))


def _modulator(target: str, mapped: ControlCurve, amount: float) -> tuple[Modulator, float]:
    """Makes a modulator and its amount. Amplitudes multiply, and a cutoff moves in cents."""
    if target == "amplitude":
        return Modulator(target, (mapped,), "multiply"), amount / 100
    return Modulator("cutoff_cents" if target == "cutoff" else target, (mapped,)), amount


def _points(settings: Settings, base: str) -> tuple[tuple[int, float], ...]:
    return tuple((n.number, height) for n, height in settings.items() if n.base == base)


def _curve_through(points: tuple[tuple[int, float], ...]) -> Floats:
    """Interpolates a response curve through `points`. Its ends default to (0, 0) and (127, 1)."""
    heights = {0: 0.0, 127: 1.0} | {x: y for x, y in points if x < 128}
    line: Floats = np.interp(POSITIONS, sorted(heights), [heights[x] for x in sorted(heights)])
    return line


@lru_cache(maxsize=256)
def _velocity_curve(points: tuple[tuple[int, float], ...]) -> ControlCurve:
    return ControlCurve(VELOCITY, _curve_through(points) if points else _X**2)


def _bends(settings: Settings) -> Iterator[tuple[Modulator, float]]:
    """Yields the pitch bend modulators, with the region's bend range or else the MIDI channel's."""
    for name, mapped, sign in (("bend_up", _BEND_UP, 1), ("bend_down", _BEND_DOWN, -1)):
        if Name(name) in settings:
            yield Modulator("tune", (mapped,)), settings[Name(name)]
        else:
            yield Modulator("tune", (mapped, _BEND_RANGE)), 100 * sign


def _crossfades(settings: Settings) -> Iterator[Modulator]:
    for way, unset in (("xfin", 0), ("xfout", 127)):
        ranges = {("key", "value", 0): KEY, ("vel", "value", 0): VELOCITY}
        for name in settings:
            if name.base in (f"{way}_locc", f"{way}_hicc"):
                ranges["cc", name.role, name.number] = name.number
        for (what, role, number), control in ranges.items():
            low, high = (
                settings.get(Name(f"{way}_{end}{what}", role, number), unset)
                for end in ("lo", "hi")
            )
            if (low, high) != (unset, unset):
                power = settings.get(Name(f"xf_{what}curve"), "power") == "power"
                fade = _crossfade(control, low, high, rises=way == "xfin", power=power)
                yield Modulator("amplitude", (fade,), "multiply")


@lru_cache(maxsize=256)
def _crossfade(control: int, low: float, high: float, *, rises: bool, power: bool) -> ControlCurve:
    if high > low:
        share = np.clip((POSITIONS - low) / (high - low), 0, 1)
    else:
        share = np.asarray(low <= POSITIONS if rises else high < POSITIONS, float)
    share = share if rises else 1 - share
    return ControlCurve(control, np.sqrt(share) if power else share)
