"""Reads SoundFont's modulators, and lists the default ones. Each source is a 16-bit field:

bits 0-6 the control's index    7 set for a MIDI controller    8 reversed    9 bipolar
bits 10-15 the response curve: linear, concave, convex, or a switch
"""

from collections.abc import Iterable
from functools import cache

import numpy as np

from itmoc.compiler.banks.soundfont.generators import NAMES
from itmoc.ir import midi_part as cc
from itmoc.ir.curve import Floats
from itmoc.ir.program import KEY, KEY_PRESSURE, POSITIONS, VELOCITY, ControlCurve, Modulator

_IS_MIDI, _BACKWARDS, _BIPOLAR = 1 << 7, 1 << 8, 1 << 9
_GENERAL = {
    2: VELOCITY, 3: KEY, 10: KEY_PRESSURE, 13: cc.PRESSURE, 14: cc.BEND, 16: cc.BEND_RANGE,
}  # fmt: skip
_NEVER_AN_INPUT = {0, 6, 32, 38, *range(98, 102), *range(120, 128)}
_NEVER_A_TARGET = {
    "-", "instrument", "keys", "velocities", "key", "velocity", "sample", "mode", "root",
    "exclusive_class", "chorus", "reverb",
}  # fmt: skip
_SCALES = {8: (1, 126), cc.PAN: (1, 126), cc.BEND_RANGE: (0, 127)}
"""The (lowest value, span) that maps a control to 0..1, where that is not the usual (0, 128)."""
_ABSOLUTE = 2
_VELOCITY_TO_CUTOFF = 0x0102, 8, 0x0C02
"""The standard's velocity-to-cutoff modulator. Banks expect it to be ignored, as in FluidSynth."""


def _concave(x: Floats) -> Floats:
    """Computes the concave curve, which as an attenuation of 96 dB gives the gain `(1 - x)^2`."""
    return np.minimum(-40 / 96 * np.log10(np.maximum(1 - x, 1e-9)), 1)


_CURVES = (lambda x: x, _concave, lambda x: 1 - _concave(1 - x))
_SWITCH = len(_CURVES)


@cache
def _control_curve(code: int) -> ControlCurve | None:
    """Decodes a SoundFont modulator's source field into a controller and its response curve.

    Gives None if the source is undefined, or links to another modulator.
    """
    number, curve = code & 0x7F, code >> 10
    control = number if code & _IS_MIDI else _GENERAL.get(number)
    if control is None or (code & _IS_MIDI and number in _NEVER_AN_INPUT) or curve > _SWITCH:
        return None
    lowest, size = _SCALES.get(control, (0, 128))
    x = np.clip((POSITIONS - lowest) / size, 0, 1)
    x = 1 - x if code & _BACKWARDS else x
    if curve == _SWITCH:
        return ControlCurve(control, np.where(x >= 0.5, 1.0, -1.0 if code & _BIPOLAR else 0.0))
    if code & _BIPOLAR:
        return ControlCurve(control, np.sign(2 * x - 1) * _CURVES[curve](np.abs(2 * x - 1)))
    return ControlCurve(control, _CURVES[curve](x))


@cache
def _modulator(source: int, target: int, via: int, transform: int) -> Modulator | None:
    name = NAMES.get(target, "-")
    inputs = [_control_curve(code) for code in (source, via) if code & 0xFF]  # 0 is "always 1".
    if name in _NEVER_A_TARGET or None in inputs or (source, target, via) == _VELOCITY_TO_CUTOFF:
        return None
    curves = tuple(filter(None, inputs))
    return Modulator(name, curves, "add absolute" if transform == _ABSOLUTE else "add")


def modulators_of(records: Iterable[tuple[int, int, float, int, int]]) -> dict[Modulator, float]:
    """Decodes modulator records into each modulator's amount. Of duplicates, the last wins."""
    return {
        modulator: amount
        for source, target, amount, via, transform in records
        if (modulator := _modulator(source, target, via, transform))
    }


DEFAULT_MODULATORS = modulators_of(
    [
        (0x0502, 48, 960, 0, 0),  # Velocity to attenuation
        (0x0587, 48, 960, 0, 0),  # Volume to attenuation
        (0x058B, 48, 960, 0, 0),  # Expression to attenuation
        (0x028A, 17, 500, 0, 0),  # Pan to pan
        (0x0081, 6, 50, 0, 0),  # The wheel to vibrato
        (0x000D, 6, 50, 0, 0),  # Pressure to vibrato
        (0x020E, 52, 12700, 0x0010, 0),  # The bend, times its range, to pitch
    ]
)
