"""SoundFont's generators: their numbers, their defaults, and their conversion to the IR's units.

The ranges and the non-standard scales are FluidSynth's, since people tune their banks to it.
"""

from collections.abc import Mapping

import numpy as np

from itmoc.ir import voicing as v
from itmoc.ir.declarations.zones import FILTER_KINDS, HIGHEST_CUTOFF
from itmoc.ir.program import KEY, Parameters
from itmoc.ir.voicing import Column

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
"""The factor applied to the attenuation generator, as on the original SoundFont hardware."""
_SHORTEST_RELEASE = -7200
_CUT = 2 ** (-200 / 1200)
"""The release time, in seconds for a 96 dB fall, of a note that its exclusive class cuts off."""
_COARSE = 32768


def voicing(values: Parameters) -> v.Voicing:
    """Converts generators, and the sample's `frames`, loop and `correction`, to the IR's units."""
    delay, group = _wait(values["vol_delay"]), values["exclusive_class"]
    q = 10 ** ((np.clip(values["resonance"], 0, 960) / 10 - 3.01) / 20)
    gain = 10 ** (np.clip(values["attenuation"], 0, 1440) / -200) / np.sqrt(q)
    left, right = v.pan_gains(values["pan"] / 500)
    fall = values["vol_sustain"]  # An attenuation, in thousandths of 96 dB.
    sustain = np.where(fall < 1000, 10 ** (np.clip(fall, 0, 1000) * -0.096 / 20), 0.0)
    release = _seconds(values["vol_release"], _SHORTEST_RELEASE)
    return v.Voicing(
        zone=_zone(values, q, delay),
        envelope=_stages(values, "vol", sustain, release)._replace(cut=np.minimum(release, _CUT)),
        left=gain * left,
        right=gain * right,
        delay=delay,
        group=group,
        cut_by=np.where(group, group, np.nan),
    )


def _zone(values: Parameters, q: Column, delay: Column) -> v.ZoneColumns:
    """Converts generators to each voice's sample range, pitch, filter and modulation.

    The voice starts `delay` seconds after its note. The modulation envelope and the LFOs are timed
    from the note, so `delay` is subtracted from their own delays.
    """
    keys = values.control(KEY) - values["root"] + values["correction"] / 100
    start, end, loop_start, loop_end = (offset(values, name) for name in _POINTS)
    frames, mode = values["frames"], values["mode"] % 4

    by_envelope, by_lfo = _depth(values["mod_env_to_cutoff"]), _depth(values["mod_lfo_to_cutoff"])
    lowest = values["cutoff"] + np.minimum(by_envelope, 0) - np.abs(by_lfo)
    filtered = (lowest < HIGHEST_CUTOFF) | (values["resonance"] > 0)
    sustain = np.clip(1 - values["mod_sustain"] / 1000, 0, 1)
    stages = _stages(values, "mod", sustain, _seconds(values["mod_release"]))
    stages = stages._replace(delay=_wait(values["mod_delay"]) - delay, curve="straight")
    modulation = _lfo(values, "mod_lfo", delay)._replace(
        to_cutoff=by_lfo * filtered, to_volume=np.clip(values["mod_lfo_to_volume"], -960, 960) / 10
    )
    return v.ZoneColumns(
        first=start,
        stop=frames + end,
        loop=np.where(mode == 1, v.ALWAYS, np.where(mode == 3, v.WHILE_HELD, v.NO_LOOP)),
        loop_first=values["loop_from"] + loop_start,
        loop_stop=values["loop_to"] + loop_end,
        pitch=values["scale_tuning"] * keys + 100 * values["coarse_tune"] + values["fine_tune"],
        filter=v.FilterColumns(filtered, FILTER_KINDS.index("low"), 2, values["cutoff"], q),
        sweeps=[v.SweepColumns(_depth(values["mod_env_to_pitch"]), by_envelope * filtered, stages)],
        lfos=[modulation, _lfo(values, "vib_lfo", delay)],
    ).clamped(frames)


def offset(values: Parameters | Mapping[str, float], name: str) -> Column:
    """Gives the frames by which generators move the sample's start, its end or a loop point."""
    return values[name] + _COARSE * values[f"{name}_coarse"]


def _stages(values: Parameters, name: str, sustain: Column, release: Column) -> v.StagesColumns:
    def by_key(stage: str) -> Column:
        keys_below = 60 - values.control(KEY)
        return values[f"{name}_{stage}"] + values[f"key_to_{name}_{stage}"] * keys_below

    attack, decay = _seconds(values[f"{name}_attack"]), _seconds(by_key("decay"))
    return v.StagesColumns(attack, _wait(by_key("hold")), decay, 0.0, sustain, release)


def _lfo(values: Parameters, name: str, delay: Column) -> v.LfoColumns:
    return v.LfoColumns(
        to_pitch=_depth(values[f"{name}_to_pitch"]),
        freq=8.176 * np.exp2(np.clip(values[f"{name}_freq"], -16000, 4500) / 1200),
        delay=_wait(values[f"{name}_delay"]) - delay,
    )


def _seconds(timecents: Column, lowest: int = _NO_TIME) -> Column:
    return np.asarray(np.exp2(np.clip(timecents, lowest, 8000) / 1200))


def _wait(timecents: Column) -> Column:
    """Converts a delay or a hold to seconds. The default, a millisecond, counts as 0."""
    return np.where(timecents > _NO_TIME, _seconds(np.minimum(timecents, 5000)), 0.0)


def _depth(cents: Column) -> Column:
    return np.clip(cents, -12000, 12000)
