"""The sound that SFZ's values make. Where the format leaves a law open, it is that of sfizz.

A choice is its position in `CHOICES`. Besides the opcodes, a layer has the sample's `frames`, its
`side` (-1 or 1 for a channel of a stereo one), `filter_kind` and `poles`.
"""

from typing import Any

import numpy as np

from itmoc.compiler.banks.sfz.opcodes import CHOICES, ENVELOPES, SCOPES
from itmoc.compiler.banks.stretch import ALWAYS, NO_LOOP, WHILE_HELD, stretch_fields
from itmoc.ir.declarations.zones import FALL, Lfo, Stages, Sweep, Zone, ZoneFilter
from itmoc.ir.program import KEY, SECONDS_HELD, VELOCITY, Column, Draft, Values, Voicing

DEFAULTS: dict[str, float] = {
    "amplitude": 100, **{f"{scope}_amplitude": 100 for scope in SCOPES},
    "width": 100, "amp_veltrack": 100, "pitch_keytrack": 100,
    **{f"{what}_keycenter": 60 for what in ("pitch", "amp", "fil", "pan")},
    **{f"{envelope}_sustain": 100 for envelope in ENVELOPES},
    "ampeg_release": 0.001, "off_time": 0.006, "off_by": np.nan,
}  # fmt: skip
ONE_SHOT = CHOICES["loop_mode"].index("one_shot")
_LOOPS = np.array([NO_LOOP, NO_LOOP, ALWAYS, WHILE_HELD])
_FAST, _NORMAL = map(CHOICES["off_mode"].index, ("fast", "normal"))
_LONGER = FALL / 9
"""A decay or a release falls by the factor `e^-9` in its time, which is 78 dB."""
_QUICKEST = 0.006
_MOST_DECIBELS = 96
_RESONANT, _RING = 12, 0.05
"""The filter comes after the envelope, and has 50 ms to ring. With less resonance than 12 dB that
cannot be heard, so there it comes first, and notes can share its work."""


def voicing(values: Values) -> Voicing:
    envelope, mode = _stages(values, "ampeg"), values["off_mode"]
    timed = _falling(np.where(mode == _FAST, _QUICKEST, values["off_time"]))
    envelope["cut"] = np.where(mode == _NORMAL, envelope["release"], timed)
    gain, (left, right) = _gain(values), _sides(values)
    return Voicing(
        zone=_zone(values),
        envelope=Draft(Stages, envelope),
        left=gain * left,
        right=gain * right,
        delay=np.clip(values["delay"], 0, 100),
        one_shot=values["loop_mode"] == ONE_SHOT,
        group=values["group"],
        cut_by=values["off_by"],
        spares_own_key=True,
        most_on_a_key=values["note_polyphony"],
    )


def _tracked(values: Values, what: str, *, by_velocity: bool = True) -> Column:
    by_key = values[f"{what}_keytrack"] * (values.control(KEY) - values[f"{what}_keycenter"])
    return by_key + by_velocity * values[f"{what}_veltrack"] * values.control(VELOCITY) / 127


def _gain(values: Values) -> Column:
    decibels = values["volume"] + _tracked(values, "amp", by_velocity=False)
    decibels = decibels - values["rt_decay"] * values.control(SECONDS_HELD)
    share = values["amplitude"] / 100 * (1 - 2 * values["phase"])
    for scope in SCOPES:
        decibels = decibels + values[f"{scope}_volume"]
        share = share * values[f"{scope}_amplitude"] / 100
    tracking = np.clip(values["amp_veltrack"] / 100, -1, 1)
    loss = np.abs(tracking) * (1 - values["velocity_gain"])
    by_velocity = np.where(tracking < 0, loss, 1 - loss)
    return share * by_velocity * 10 ** (np.minimum(decibels, _MOST_DECIBELS) / 20)


def _sides(values: Values) -> tuple[Column, Column]:
    """Pan comes first. A stereo sample then goes through `width`, and then `position`."""

    def law(percent: Column) -> tuple[Column, Column]:
        place = np.clip(percent / 100, -1, 1)
        return np.sin((1 - place) * (np.pi / 4)), np.sin((1 + place) * (np.pi / 4))

    side, (left, right) = values["side"], law(values["pan"] + _tracked(values, "pan"))
    across, along = law(values["width"])
    to_left, to_right = law(values["position"])
    own: Column = 2 * np.where(side < 0, left, right)
    return (
        np.where(side != 0, own * np.where(side < 0, along, across) * to_left, np.sqrt(2) * left),
        np.where(side != 0, own * np.where(side < 0, across, along) * to_right, np.sqrt(2) * right),
    )


def _zone(values: Values) -> Draft:
    filtered = values["poles"] > 0
    cutoff = 6900 + 1200 * np.log2(np.maximum(values["cutoff"], 1) / 440)
    filter = {
        "kind": values["filter_kind"],
        "poles": values["poles"],
        "cutoff": cutoff + values["cutoff_cents"] + _tracked(values, "fil"),
        "q": 10 ** (np.clip(values["resonance"], -96, 96) / 20),
        "ring": np.where(values["resonance"] >= _RESONANT, _RING, 0.0),
    }
    fields = {
        "pitch": _tracked(values, "pitch") + 100 * values["transpose"] + values["tune"],
        "filter": Draft(ZoneFilter, filter, filtered),
        "sweeps": [
            _sweep(values, "pitcheg", "to_pitch"),
            _sweep(values, "fileg", "to_cutoff", filtered),
        ],
        "lfos": [
            _lfo(values, "amplfo", "to_volume"),
            _lfo(values, "pitchlfo", "to_pitch"),
            _lfo(values, "fillfo", "to_cutoff", filtered),
        ],
    }
    stop, loop = (
        np.minimum(values["end"] + 1, values["frames"]),
        _LOOPS[np.intp(values["loop_mode"])],
    )
    loop_ends = values["loop_start"], values["loop_end"] + 1
    return Draft(Zone, stretch_fields(stop, (values["offset"], stop), loop, loop_ends) | fields)


def _stages(values: Values, envelope: str) -> dict[str, Any]:
    times = {s: np.clip(values[f"{envelope}_{s}"], 0, 100) for s in ("delay", "attack", "hold")}
    falls = {s: _falling(values[f"{envelope}_{s}"]) for s in ("decay", "release")}
    return times | falls | {s: values[f"{envelope}_{s}"] / 100 for s in ("start", "sustain")}


def _falling(seconds: Column) -> Column:
    return np.where(seconds > 0, np.clip(seconds, _QUICKEST, 100) * _LONGER, 0.0)


def _sweep(values: Values, name: str, target: str, heard: Column = True) -> Draft:
    depth = {target: values[f"{name}_depth"] * heard}
    return Draft.if_any(Sweep, depth, stages=Draft(Stages, _stages(values, name)))


def _lfo(values: Values, name: str, target: str, heard: Column = True) -> Draft:
    times = {what: np.clip(values[f"{name}_{what}"], 0, 100) for what in ("delay", "fade")}
    depth = {target: values[f"{name}_depth"] * heard}
    return Draft.if_any(Lfo, depth, wave="parabola", freq=values[f"{name}_freq"], **times)
