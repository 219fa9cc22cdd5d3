"""Converts SFZ's parameters to the IR's units, with sfizz's formulas where the format gives none.

An enumerated opcode is held as its index in `CHOICES`. Besides the opcodes, a region's parameters
are the sample's `frames`, its `side` (-1 or 1 for a channel of a stereo sample), `filter_kind`,
`poles` and `follows_pedals`.
"""

import numpy as np

from itmoc.compiler.banks.sfz.opcodes import CHOICES, ENVELOPES, SCOPES
from itmoc.ir import voicing as v
from itmoc.ir.declarations.zones import FALL
from itmoc.ir.program import KEY, SECONDS_DOWN, SECONDS_HELD, VELOCITY, Parameters
from itmoc.ir.voicing import Column

DEFAULTS: dict[str, float] = {
    "amplitude": 100, **{f"{scope}_amplitude": 100 for scope in SCOPES},
    "width": 100, "amp_veltrack": 100, "pitch_keytrack": 100,
    **{f"{what}_keycenter": 60 for what in ("pitch", "amp", "fil", "pan")},
    **{f"{envelope}_sustain": 100 for envelope in ENVELOPES},
    "ampeg_release": 0.001, "off_time": 0.006, "off_by": np.nan,
}  # fmt: skip
_ONE_SHOT = CHOICES["loop_mode"].index("one_shot")
_LOOPS = np.array([v.NO_LOOP, v.NO_LOOP, v.ALWAYS, v.WHILE_HELD], float)
_FAST, _NORMAL = map(CHOICES["off_mode"].index, ("fast", "normal"))
_FALL_TIME_SCALE = FALL / 9
"""The factor from an SFZ decay or release time (a 78 dB fall) to that of `Stages` (96 dB)."""
_QUICKEST = 0.006
_MOST_DECIBELS = 96
_RESONANT, _RING = 12, 0.05
"""The resonance in dB from which the filter follows the envelope, and the seconds it then rings.

SFZ always puts the filter last. With less resonance the order cannot be heard, so the filter comes
first, and voices can share its output.
"""


def voicing(values: Parameters) -> v.Voicing:
    envelope, mode = _stages(values, "ampeg"), values["off_mode"]
    timed = _falling(np.where(mode == _FAST, _QUICKEST, values["off_time"]))
    gain, (left, right) = _gain(values), _sides(values)
    return v.Voicing(
        zone=_zone(values),
        envelope=envelope._replace(cut=np.where(mode == _NORMAL, envelope.release, timed)),
        left=gain * left,
        right=gain * right,
        delay=_time(values["delay"]),
        one_shot=values["loop_mode"] == _ONE_SHOT,
        group=values["group"],
        cut_by=values["off_by"],
        spares_own_key=True,
        note_polyphony=values["note_polyphony"],
    )


def _tracked(values: Parameters, what: str, *, by_velocity: bool = True) -> Column:
    """Gives what key tracking and velocity tracking add to `pitch`, `amp`, `fil` or `pan`."""
    by_key = values[f"{what}_keytrack"] * (values.control(KEY) - values[f"{what}_keycenter"])
    return by_key + by_velocity * values[f"{what}_veltrack"] * values.control(VELOCITY) / 127


def _gain(values: Parameters) -> Column:
    decibels = values["volume"] + _tracked(values, "amp", by_velocity=False)
    held, down = values.control(SECONDS_HELD), values.control(SECONDS_DOWN)
    decibels = decibels - values["rt_decay"] * np.where(values["follows_pedals"], held, down)
    share = values["amplitude"] / 100 * (1 - 2 * values["phase"])
    for scope in SCOPES:
        decibels = decibels + values[f"{scope}_volume"]
        share = share * values[f"{scope}_amplitude"] / 100
    tracking = np.clip(values["amp_veltrack"] / 100, -1, 1)
    loss = np.abs(tracking) * (1 - values["velocity_gain"])
    by_velocity = np.where(tracking < 0, loss, 1 - loss)
    return np.asarray(share * by_velocity * 10 ** (np.minimum(decibels, _MOST_DECIBELS) / 20))


def _sides(values: Parameters) -> tuple[Column, Column]:
    """Gives the left and right gains from `pan`, and a stereo sample's `width` and `position`."""
    side = values["side"]
    left, right = v.pan_gains((values["pan"] + _tracked(values, "pan")) / 100)
    across, along = v.pan_gains(values["width"] / 100)
    to_left, to_right = v.pan_gains(values["position"] / 100)
    own: Column = 2 * np.where(side < 0, left, right)
    return (
        np.where(side != 0, own * np.where(side < 0, along, across) * to_left, np.sqrt(2) * left),
        np.where(side != 0, own * np.where(side < 0, across, along) * to_right, np.sqrt(2) * right),
    )


def _zone(values: Parameters) -> v.ZoneColumns:
    filtered, stop = values["poles"] > 0, np.minimum(values["end"] + 1, values["frames"])
    cutoff = 6900 + 1200 * np.log2(np.maximum(values["cutoff"], 1) / 440)
    return v.ZoneColumns(
        first=values["offset"],
        stop=stop,
        loop=_LOOPS[np.asarray(values["loop_mode"], np.intp)],
        loop_first=values["loop_start"],
        loop_stop=values["loop_end"] + 1,
        pitch=_tracked(values, "pitch") + 100 * values["transpose"] + values["tune"],
        filter=v.FilterColumns(
            present=filtered,
            kind=values["filter_kind"],
            poles=values["poles"],
            cutoff=cutoff + values["cutoff_cents"] + _tracked(values, "fil"),
            q=10 ** (np.clip(values["resonance"], -96, 96) / 20),
            ring=np.where(values["resonance"] >= _RESONANT, _RING, 0.0),
        ),
        sweeps=[
            v.SweepColumns(values["pitcheg_depth"], 0.0, _stages(values, "pitcheg")),
            v.SweepColumns(0.0, values["fileg_depth"] * filtered, _stages(values, "fileg")),
        ],
        lfos=[
            _lfo(values, "amplfo")._replace(to_volume=values["amplfo_depth"]),
            _lfo(values, "pitchlfo")._replace(to_pitch=values["pitchlfo_depth"]),
            _lfo(values, "fillfo")._replace(to_cutoff=values["fillfo_depth"] * filtered),
        ],
    ).clamped(stop)


def _stages(values: Parameters, name: str) -> v.StagesColumns:
    attack, hold, delay = (_time(values[f"{name}_{each}"]) for each in ("attack", "hold", "delay"))
    decay, release = (_falling(values[f"{name}_{each}"]) for each in ("decay", "release"))
    start, sustain = (values[f"{name}_{each}"] / 100 for each in ("start", "sustain"))
    return v.StagesColumns(attack, hold, decay, delay, sustain, release, start=start)


def _lfo(values: Parameters, name: str) -> v.LfoColumns:
    delay, fade = _time(values[f"{name}_delay"]), _time(values[f"{name}_fade"])
    return v.LfoColumns(wave="parabola", freq=values[f"{name}_freq"], delay=delay, fade=fade)


def _time(seconds: Column) -> Column:
    return np.clip(seconds, 0, 100)


def _falling(seconds: Column) -> Column:
    return np.where(seconds > 0, np.clip(seconds, _QUICKEST, 100) * _FALL_TIME_SCALE, 0.0)
