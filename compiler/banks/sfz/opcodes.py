"""The supported SFZ opcodes, in all their spellings, and the values that each takes."""

import re
from bisect import bisect
from functools import cache
from typing import NamedTuple

from itmoc.ir import midi_part as cc
from itmoc.ir import program as ids

ENVELOPES = ("ampeg", "pitcheg", "fileg")
LFOS = ("amplfo", "pitchlfo", "fillfo")
SCOPES = ("global", "master", "group")
_STAGES = ("delay", "start", "attack", "hold", "decay", "sustain", "release", "depth")
MODULATED = frozenset(
    {f"{envelope}_{stage}" for envelope in ENVELOPES for stage in _STAGES}
    | {f"{lfo}_{what}" for lfo in LFOS for what in ("delay", "fade", "freq", "depth")}
    | {"volume", "amplitude", "pan", "width", "position", "tune", "cutoff", "resonance"}
    | {"offset", "end", "delay", "loop_start", "loop_end"}
    | {"amp_veltrack", "fil_veltrack", "pitch_veltrack", "pan_veltrack"}
)
_NUMBERS = MODULATED | {
    *(f"{scope}_{what}" for scope in SCOPES for what in ("volume", "amplitude")),
    *(f"{what}_keytrack" for what in ("pitch", "amp", "fil", "pan")),
    "transpose", "bend_up", "bend_down", "rt_decay", "group", "off_by", "off_time",
    "note_polyphony", "seq_length", "seq_position", "lovel", "hivel", "lorand", "hirand",
    "lobend", "hibend", "xfin_lovel", "xfin_hivel", "xfout_lovel", "xfout_hivel",
    "octave_offset", "note_offset", "curve_index", "loprog", "hiprog", "polyphony",
}  # fmt: skip
KEYS = frozenset({
    *(f"{what}_keycenter" for what in ("pitch", "amp", "fil", "pan")),
    "key", "lokey", "hikey", "xfin_lokey", "xfin_hikey", "xfout_lokey", "xfout_hikey",
    "sw_lokey", "sw_hikey", "sw_last", "sw_lolast", "sw_hilast", "sw_default",
    "sw_down", "sw_up", "sw_previous",
})  # fmt: skip
FILTERS = {
    "lpf_1p": ("low", 1), "hpf_1p": ("high", 1), "bpf_2p": ("band", 2), "brf_2p": ("notch", 2),
    **{f"lpf_{poles}p": ("low", poles) for poles in (2, 4, 6)},
    **{f"hpf_{poles}p": ("high", poles) for poles in (2, 4, 6)},
    "bpf_1p": ("band", 2), "brf_1p": ("notch", 2), "lpf_2p_sv": ("low", 2),
    "hpf_2p_sv": ("high", 2), "bpf_2p_sv": ("band", 2), "brf_2p_sv": ("notch", 2),
}  # fmt: skip
CHOICES = {
    "loop_mode": ("no_loop", "one_shot", "loop_continuous", "loop_sustain"),
    "trigger": ("attack", "release", "release_key", "first", "legato"),
    "off_mode": ("fast", "normal", "time"),
    "fil_type": tuple(FILTERS),
    "phase": ("normal", "invert"),
    **dict.fromkeys(("rt_dead", "sustain_sw"), ("off", "on")),
    **dict.fromkeys(("xf_keycurve", "xf_velcurve", "xf_cccurve"), ("power", "gain")),
}
TEXTS = ("sample", "default_path")
_NUMBERED = re.compile(
    r"(amp_velcurve_|v|xf(?:in|out)_(?:lo|hi)cc|(?:set_|(?:on_|start_)?(?:lo|hi))(?:hd)?cc)(\d{1,3})"
)
_OLD_NAMES = {
    "loopstart": "loop_start", "loopend": "loop_end", "loopmode": "loop_mode",
    "offby": "off_by", "offmode": "off_mode", "filtype": "fil_type", "rtdecay": "rt_decay",
    "bendup": "bend_up", "benddown": "bend_down", "pitch": "tune", "gain": "volume",
    "polyphony_group": "group", "cutoff1": "cutoff", "resonance1": "resonance",
    "fil1_type": "fil_type",
}  # fmt: skip
_RANDOMISED = {"amp": "volume", "fil": "cutoff", "pitch": "tune"}
_EXTENDED = {
    128: cc.BEND, 129: cc.PRESSURE, 130: ids.KEY_PRESSURE, 131: ids.VELOCITY,
    133: ids.KEY, 135: ids.RANDOM, 137: ids.ALTERNATE,
}  # fmt: skip
"""The controls that SFZ's extended controllers stand for."""
_DISPLAY_ONLY = re.compile(r"label_\w+|\w+_label|hint_\w+|image\w*|md5|sw_note_offset")


class Name(NamedTuple):
    """The canonical name of an SFZ opcode, which all its spellings share.

    `role` is `value` for a plain opcode, or `numbered` for one that ends in a curve point or a
    controller, which is then `number`. With `by`, the opcode sets how much the control `number`
    modulates the parameter `base`, and with `curve` it picks that modulation's response curve.
    """

    base: str
    role: str = "value"
    number: int = 0


@cache
def name_of(spelling: str) -> Name | None:
    """Looks an opcode up by any of its spellings, and gives None if it is not supported."""
    spelling = _OLD_NAMES.get(spelling, spelling)
    if spelling in _NUMBERS or spelling in KEYS or spelling in CHOICES or spelling in TEXTS:
        return Name(spelling)
    if match := _NUMBERED.fullmatch(spelling):
        base = match[1].replace("start_", "on_")
        number = _control_of(int(match[2])) if base.endswith("cc") else int(match[2])
        if number is None or (base.startswith("on_") and int(match[2]) > 127):
            return None
        return Name(base, "numbered", number)
    if match := re.fullmatch(r"(\w+?)_?(oncc|cc|curvecc)(\d{1,3})", spelling):
        control = _control_of(int(match[3]))
        return _modulating(match[1], "curve" if match[2] == "curvecc" else "by", control)
    if match := re.fullmatch(r"(\w+?)_?(chanaft|polyaft)", spelling):
        control = cc.PRESSURE if match[2] == "chanaft" else ids.KEY_PRESSURE
        return _modulating(match[1], "by", control)
    if match := re.fullmatch(r"(\w+)_vel2(\w+)", spelling):
        return _modulating(f"{match[1]}_{match[2]}", "by", ids.VELOCITY)
    if spelling.endswith("_random"):
        base = spelling.removesuffix("_random")
        base = _RANDOMISED.get(base, base)
        return _modulating(base, "by", ids.REGION_RANDOM - bisect(sorted(MODULATED), base))
    return None


def _control_of(number: int) -> int | None:
    """Maps an SFZ controller number to a control's id, or to None if it is unsupported.

    Numbers from 144 up are constants, which only `set_cc` sets.
    """
    if 128 <= number < 144:
        return _EXTENDED.get(number)
    return number if number < 128 else ids.CONSTANTS + number


def _modulating(base: str, role: str, control: int | None) -> Name | None:
    base = _OLD_NAMES.get(base, base)
    return Name(base, role, control) if base in MODULATED and control is not None else None


def would_be_heard(spelling: str, value: str) -> bool:
    """Tells whether an unsupported opcode would affect the sound, and so deserves a warning.

    A label would not. Nor would a value of 0, unless the opcode is a `lo...` or `hi...` bound.
    """
    is_zero = re.fullmatch(r"[-+]?0*\.?0*", value)
    is_a_bound = re.match(r"(on_|start_|stop_)?(lo|hi)", spelling)
    return not _DISPLAY_ONLY.fullmatch(spelling) and bool(is_a_bound or not is_zero)


def number_in(text: str) -> float | None:
    """Reads the number that the text starts with, which may have a decimal comma."""
    text = text.replace(",", ".")
    match = re.match(r"[-+]?(\d{1,18}\.?\d{0,18}|\.\d{1,18})(e[-+]?\d\b)?", text, re.ASCII)
    return float(match[0]) if match else None


def key_in(text: str) -> float | None:
    """Reads a key as a number, or as a name such as `c#4`, where `c4` is 60."""
    if match := re.fullmatch(r"([a-g])([#♯b♭]?)(-?[0-9])", text.lower()):
        accidental = {"": 0, "#": 1, "♯": 1}.get(match[2], -1)
        return "c d ef g a b".index(match[1]) + accidental + 12 * (int(match[3]) + 1)
    return number_in(text)
