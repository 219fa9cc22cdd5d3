"""Translates a DLS articulation into SoundFont's generators and modulators.

An articulation is a table of connections. Each adds `scale * source * control` to a destination,
and replaces any default connection with the same three ends. Its transform has six bits for each
of the two inputs, the control's from bit 4 and the source's from bit 10:

bits 0-3 the response curve, numbered as in SoundFont    4 bipolar    5 reversed
"""

from typing import NamedTuple

from itmoc.compiler.banks.dls.chunks import Parts, records
from itmoc.compiler.banks.file import BankFile
from itmoc.compiler.banks.soundfont.generators import NAMES
from itmoc.compiler.banks.soundfont.modulators import modulators_of
from itmoc.compiler.banks.soundfont.presets import Settings

_NONE, _LFO, _VELOCITY, _KEY, _ENVELOPE, _BEND, _VIBRATO = 0, 1, 2, 3, 5, 6, 9
_WHEEL, _VOLUME, _PAN, _EXPRESSION, _BEND_RANGE = 0x81, 0x87, 0x8A, 0x8B, 0x100
_INPUTS = {_NONE: 0, _VELOCITY: 2, _KEY: 3, _BEND: 14, 7: 10, 8: 13, _BEND_RANGE: 16} | {
    controller: controller for controller in range(0x80, 0x100)
}
"""Maps each input that DLS has in common with SoundFont to its number there."""
_BIPOLAR, _FALLING_CONCAVE = 0x10, 0x21

_TO_GAIN, _TO_PITCH, _TO_PAN, _TO_CUTOFF = 1, 3, 4, 0x500
_TARGETS = {
    _TO_GAIN: "attenuation", _TO_PITCH: "fine_tune", _TO_PAN: "pan",
    0x104: "mod_lfo_freq", 0x105: "mod_lfo_delay", 0x114: "vib_lfo_freq", 0x115: "vib_lfo_delay",
    0x206: "vol_attack", 0x207: "vol_decay", 0x209: "vol_release", 0x20A: "vol_sustain",
    0x20B: "vol_delay", 0x20C: "vol_hold",
    0x30A: "mod_attack", 0x30B: "mod_decay", 0x30D: "mod_release", 0x30E: "mod_sustain",
    0x30F: "mod_delay", 0x310: "mod_hold",
    _TO_CUTOFF: "cutoff", 0x501: "resonance",
}  # fmt: skip
_DEPTHS = {
    (_LFO, _TO_GAIN): "mod_lfo_to_volume",
    (_LFO, _TO_PITCH): "mod_lfo_to_pitch",
    (_LFO, _TO_CUTOFF): "mod_lfo_to_cutoff",
    (_VIBRATO, _TO_PITCH): "vib_lfo_to_pitch",
    (_ENVELOPE, _TO_PITCH): "mod_env_to_pitch",
    (_ENVELOPE, _TO_CUTOFF): "mod_env_to_cutoff",
}
"""SoundFont has a generator for the depth of each route from an LFO or an envelope."""
_FALLS_FROM = {"attenuation": 0, "vol_sustain": 1000, "mod_sustain": 1000}
"""These generators count down from a full level, where DLS counts up."""
_NUMBERS = {name: number for number, name in NAMES.items()}


class _Ends(NamedTuple):
    source: int
    control: int
    destination: int


class _Strength(NamedTuple):
    scale: float
    source_curve: int = 0
    control_curve: int = 0


_WHEEL_VIBRATO = _Ends(_VIBRATO, _WHEEL, _TO_PITCH)
_DEFAULTS = {
    **{_Ends(_NONE, _NONE, freq): _Strength(-851.3) for freq in (0x104, 0x114)},  # 5 Hz
    **{_Ends(_NONE, _NONE, delay): _Strength(-7972.6) for delay in (0x105, 0x115)},  # 10 ms
    **{
        _Ends(source, _NONE, _TO_GAIN): _Strength(-960, _FALLING_CONCAVE)
        for source in (_VELOCITY, _VOLUME, _EXPRESSION)
    },
    _Ends(_PAN, _NONE, _TO_PAN): _Strength(500, _BIPOLAR),
    _Ends(_BEND, _BEND_RANGE, _TO_PITCH): _Strength(12800, _BIPOLAR),
}


def articulation_in(file: BankFile, parts: Parts) -> Settings:
    """Reads the articulation of a region or an instrument, preferring that of level 2."""
    listed, connections = parts.get(b"lar2") or parts.get(b"lart"), dict(_DEFAULTS)
    for chunk in listed.children() if listed else ():
        if chunk.name in (b"art1", b"art2"):
            for *numbers, transform, scale in records(file, chunk, "<4Hi"):
                ends = _Ends(*numbers)
                strength = _Strength(scale / 65536, transform >> 10, transform >> 4 & 63)
                if chunk.name == b"art1" and ends in _DEFAULTS:  # Level 1 implies these curves.
                    strength = _DEFAULTS[ends]._replace(scale=strength.scale)
                connections[ends] = strength
    if _WHEEL_VIBRATO._replace(source=_LFO) not in connections:
        connections.setdefault(_WHEEL_VIBRATO, _Strength(50))

    settings = Settings({}, {})
    for ends, strength in connections.items():
        _connect(settings, ends, strength)
    return settings


def _connect(settings: Settings, ends: _Ends, strength: _Strength) -> None:
    """Adds a connection as a generator or as a modulator, unless it can be neither."""
    (source, control, destination), scale = ends, strength.scale
    if ends == (_KEY, _NONE, _TO_PITCH):
        settings.values["scale_tuning"] = scale / 128
        return
    if name := _DEPTHS.get((source, destination)):
        source = _NONE
    else:
        name = _TARGETS.get(destination)
    if not (name and source in _INPUTS and control in _INPUTS):
        return

    scale = -scale if name in _FALLS_FROM else scale
    if source == control == _NONE:
        settings.values[name] = _FALLS_FROM.get(name, 0) + scale
        return
    if _BEND_RANGE in (source, control):  # SoundFont divides that input by 127, and DLS by 128.
        scale *= 127 / 128
    one, other = _input(source, strength.source_curve), _input(control, strength.control_curve)
    settings.modulators.update(modulators_of([(one, _NUMBERS[name], scale, other, 0)]))


def _input(number: int, curve: int) -> int:
    """Encodes an input and its six bits of the transform as a SoundFont modulator's source."""
    return _INPUTS[number] | (curve & 15) << 10 | (curve >> 4 & 1) << 9 | (curve >> 5) << 8
