"""SoundFont's generators: their numbers, their defaults, and the sound that they make.

The ranges and the odd scales are FluidSynth's, since people tune their banks to it.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from itmoc.compiler.banks.stretch import ALWAYS, NO_LOOP, WHILE_HELD, stretch_fields
from itmoc.ir.declarations.zones import HIGHEST_CUTOFF, Lfo, Stages, Sweep, Zone, ZoneFilter
from itmoc.ir.program import KEY, Column, Draft, Values, Voicing

NAMES = dict(enumerate("""
    start end loop_start loop_end start_coarse mod_lfo_to_pitch vib_lfo_to_pitch mod_env_to_pitch
    cutoff resonance mod_lfo_to_cutoff mod_env_to_cutoff end_coarse mod_lfo_to_volume - chorus
    reverb pan - - - mod_lfo_delay mod_lfo_freq vib_lfo_delay vib_lfo_freq
    mod_delay mod_attack mod_hold mod_decay mod_sustain mod_release key_to_mod_hold key_to_mod_decay
    vol_delay vol_attack vol_hold vol_decay vol_sustain vol_release key_to_vol_hold key_to_vol_decay
    instrument - keys velocities loop_start_coarse key velocity attenuation - loop_end_coarse
    coarse_tune fine_tune sample mode - scale_tuning exclusive_class root
""".split()))  # fmt: skip  # noqa: SIM905
_POINTS = ("start", "end", "loop_start", "loop_end")
ONLY_IN_INSTRUMENTS = frozenset(
    {name + size for name in _POINTS for size in ("", "_coarse")}
    | {"key", "velocity", "mode", "exclusive_class", "root", "sample"}
)
SENDS = frozenset(("chorus", "reverb"))
_NO_TIME = -12000
DEFAULTS: dict[str, float] = {
    "cutoff": HIGHEST_CUTOFF, "scale_tuning": 100,
    "mod_lfo_delay": _NO_TIME, "vib_lfo_delay": _NO_TIME,
    **{
        f"{envelope}_{stage}": _NO_TIME
        for envelope in ("mod", "vol")
        for stage in ("delay", "attack", "hold", "decay", "release")
    },
}  # fmt: skip
ATTENUATION_SHARE = 0.4
"""Of the generator, as on the card that the format was made for. Modulators count in full."""
_SHORTEST_RELEASE = -7200
_CUT = 2 ** (-200 / 1200)
"""The seconds in which an exclusive class would take a note down 96 dB."""
_COARSE = 32768


def voicing(values: Values) -> Voicing:
    """Besides the generators, it reads the sample's `frames`, loop and `correction`."""
    delay = _wait(values["vol_delay"])
    q = 10 ** ((np.clip(values["resonance"], 0, 960) / 10 - 3.01) / 20)
    gain = 10 ** (np.clip(values["attenuation"], 0, 1440) / -200) / np.sqrt(q)
    pan = np.clip(values["pan"] / 500, -1, 1)
    release = _seconds(values["vol_release"], _SHORTEST_RELEASE)
    envelope = _stages(values, "vol") | {
        "sustain": _decibel_sustain(values["vol_sustain"]),
        "release": release,
        "cut": np.minimum(release, _CUT),
    }
    group = values["exclusive_class"]
    return Voicing(
        zone=_zone(values, q, delay),
        envelope=Draft(Stages, envelope),
        left=gain * np.sin((1 - pan) * (np.pi / 4)),
        right=gain * np.sin((1 + pan) * (np.pi / 4)),
        delay=delay,
        group=group,
        cut_by=np.where(group, group, np.nan),
    )


def _zone(values: Values, q: Column, delay: Column) -> Draft:
    """The sample waits for the volume envelope's `delay`, and the other clocks do not."""
    keys = values.control(KEY) - values["root"] + values["correction"] / 100
    pitch = values["scale_tuning"] * keys + 100 * values["coarse_tune"] + values["fine_tune"]

    by_envelope, by_lfo = _depth(values["mod_env_to_cutoff"]), _depth(values["mod_lfo_to_cutoff"])
    lowest = values["cutoff"] + np.minimum(by_envelope, 0) - np.abs(by_lfo)
    filtered = (lowest < HIGHEST_CUTOFF) | (values["resonance"] > 0)
    shape = _stages(values, "mod") | {
        "delay": _wait(values["mod_delay"]) - delay,
        "sustain": np.clip(1 - values["mod_sustain"] / 1000, 0, 1),
        "release": _seconds(values["mod_release"]),
        "curve": "straight",
    }
    swept = {"to_pitch": _depth(values["mod_env_to_pitch"]), "to_cutoff": by_envelope * filtered}
    swung = {
        "to_pitch": _depth(values["mod_lfo_to_pitch"]),
        "to_cutoff": by_lfo * filtered,
        "to_volume": np.clip(values["mod_lfo_to_volume"], -960, 960) / 10,
    }
    vibrato = {"to_pitch": _depth(values["vib_lfo_to_pitch"])}
    fields = {
        "pitch": pitch,
        "filter": Draft(ZoneFilter, {"cutoff": values["cutoff"], "q": q}, filtered),
        "sweeps": [Draft.if_any(Sweep, swept, stages=Draft(Stages, shape))],
        "lfos": [
            Draft.if_any(Lfo, depths, **_lfo(values, name, delay))
            for name, depths in (("mod_lfo", swung), ("vib_lfo", vibrato))
        ],
    }
    return Draft(Zone, _stretch(values) | fields)


def offset(values: Values | Mapping[str, float], name: str) -> Column:
    """In frames, from the sample's own start, end or loop point."""
    return values[name] + _COARSE * values[f"{name}_coarse"]


def _stretch(values: Values) -> dict[str, Any]:
    start, end, loop_start, loop_end = (offset(values, name) for name in _POINTS)
    frames, mode = values["frames"], values["mode"] % 4
    loop = np.where(mode == 1, ALWAYS, np.where(mode == 3, WHILE_HELD, NO_LOOP))
    loop_ends = values["loop_from"] + loop_start, values["loop_to"] + loop_end
    return stretch_fields(frames, (start, frames + end), loop, loop_ends)


def _stages(values: Values, envelope: str) -> dict[str, Any]:
    def by_key(stage: str) -> Column:
        keys_below = 60 - values.control(KEY)
        return values[f"{envelope}_{stage}"] + values[f"key_to_{envelope}_{stage}"] * keys_below

    return {
        "attack": _seconds(values[f"{envelope}_attack"]),
        "hold": _wait(by_key("hold")),
        "decay": _seconds(by_key("decay")),
    }


def _lfo(values: Values, name: str, delay: Column) -> dict[str, Column]:
    cents = np.clip(values[f"{name}_freq"], -16000, 4500)
    return {"freq": 8.176 * np.exp2(cents / 1200), "delay": _wait(values[f"{name}_delay"]) - delay}


def _decibel_sustain(thousandths: Column) -> Column:
    """Of the way down to silence, at 96 dB."""
    return np.where(thousandths < 1000, 10 ** (np.clip(thousandths, 0, 1000) * -0.096 / 20), 0.0)


def _seconds(timecents: Column, lowest: int = _NO_TIME) -> Column:
    return np.exp2(np.clip(timecents, lowest, 8000) / 1200)


def _wait(timecents: Column) -> Column:
    """The default is a millisecond, and means none."""
    return np.where(timecents > _NO_TIME, _seconds(np.minimum(timecents, 5000)), 0.0)


def _depth(cents: Column) -> Column:
    return np.clip(cents, -12000, 12000)
