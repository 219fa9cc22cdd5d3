"""Seeded random voices of every kind, against the literal twin in `voice_model.py`."""

import random

import numpy as np
import pytest
from numpy.testing import assert_allclose
from voice_model import play

import itmoc
from itmoc.ir.curve import Curve
from itmoc.ir.declarations.effects import Highpass, Lowpass
from itmoc.ir.declarations.envelopes import AD, ADSR, AR
from itmoc.ir.declarations.pitch import Motion
from itmoc.ir.declarations.waves import Noise, Sampler, Saw, Sine, Square, Triangle
from itmoc.ir.declarations.zones import Fader, Lfo, Stages, Sweep, Zone, ZoneFilter
from itmoc.ir.graph import Graph
from itmoc.ir.nodes import NOTE, ZONE_NOTE, FilteredVoices, Source, Voices, Zones
from itmoc.ir.sample import Sample
from itmoc.ir.verify import verify
from itmoc.runtime.signal import Signal
from itmoc.runtime.voices import cache

RATE, FRAMES = 8000, 2400
_T = np.arange(600)
SMOOTH = (0.5 * np.sin(2 * np.pi * _T / 50) + 0.2 * np.sin(2 * np.pi * _T / 20)) * np.minimum(
    1, (599 - _T) / 40
)
SAMPLE = Sample(SMOOTH.astype(np.float32), 11025)


def maybe(rng, value, otherwise=0.0):
    return value if rng.random() < 0.5 else otherwise


def movable(rng, low, high):
    frames = sorted(rng.choices(range(0, 1200, 70), k=3))
    curve = Curve(frames, [rng.uniform(low, high) for _ in frames])
    return rng.choice([curve, rng.uniform(low, high), rng.uniform(low, high)])


def seconds(rng):
    return maybe(rng, rng.uniform(0.001, 0.06))


def any_motion(rng):
    return Motion(
        slide=maybe(rng, movable(rng, -7, 7)), bend=maybe(rng, movable(rng, -2, 2)),
        pitch_from=maybe(rng, 9.0), pitch_time=seconds(rng),
        vibrato=maybe(rng, movable(rng, 0, 1)), vibrato_rate=21.0, vibrato_delay=seconds(rng),
    )  # fmt: skip


def any_source(rng):
    wave = rng.choice([
        Sine(), Saw(), Square(duty=rng.uniform(5, 95)), Triangle(midway=rng.random()), Noise(seed=3),
        Sampler(sample=SAMPLE, root=300.0), Sampler(sample=SAMPLE, root=rng.choice([300.0, 9.0]), loop=(100, 399)),
    ])  # fmt: skip
    return Source(
        (), wave, rng.uniform(100, 900), maybe(rng, any_motion(rng), None) if wave.pitched else None
    )


def any_voices(rng):
    times = {
        "attack": seconds(rng),
        "release": seconds(rng),
        "release_mode": rng.choice(["inside", "after"]),
    }
    envelope = rng.choice([
        AR(**times), AD(attack=seconds(rng), peak=0.8),
        ADSR(**times, decay=seconds(rng), sustain=rng.random(), peak=1.2),
    ])  # fmt: skip
    rows = [
        (
            rng.randrange(1500),
            rng.choice([0, 150, 700]),
            rng.randrange(2),
            rng.choice([0.3, 0.3, -0.1]),
        )
        for _ in range(rng.choice([1, 10]))
    ]
    table = (0, 1), envelope, np.array(sorted(rows), NOTE)
    filters = tuple(
        kind(cutoff=rng.uniform(300, 3000), q=rng.uniform(0.2, 3))
        for kind in rng.sample([Lowpass, Highpass], rng.choice([0, 0, 1, 2]))
    )
    node = FilteredVoices(*table, filters) if filters else Voices(*table)
    return Graph((any_source(rng), any_source(rng), node), RATE, FRAMES)


def any_stages(rng, curve="decibels"):
    times = {name: seconds(rng) * 3 for name in ("decay", "release", "cut")}
    times |= {name: seconds(rng) / 3 for name in ("delay", "attack", "hold")}
    return Stages(**times, start=maybe(rng, 0.3), sustain=rng.choice([0.0, 0.4, 1.0]), curve=curve)


def any_zone(rng):
    def depths():
        return {
            "to_pitch": maybe(rng, movable(rng, -300, 300)),
            "to_cutoff": maybe(rng, movable(rng, -1500, 1500)),
        }

    poles = rng.choice([1, 2, 2, 4, 6])
    filter = ZoneFilter(
        kind=rng.choice(["low", "high", "band", "notch"][: 2 if poles == 1 else 4]), poles=poles,
        cutoff=movable(rng, 6000, 11000), q=movable(rng, 0.6, 2), ring=maybe(rng, 0.01),
    )  # fmt: skip
    sweep = Sweep(stages=any_stages(rng, rng.choice(["decibels", "straight"])), **depths())
    lfo = Lfo(
        wave=rng.choice(["triangle", "parabola"]), freq=rng.uniform(3, 30), delay=seconds(rng),
        fade=seconds(rng), to_volume=maybe(rng, movable(rng, -4, 4)), **depths(),
    )  # fmt: skip
    return Zone(
        sample=SAMPLE, first=rng.choice([0, 30]), stop=600, loop=rng.choice(["none", "always", "held"]),
        loop_first=100, loop_stop=400, pitch=rng.choice([movable(rng, -900, 900), -1200 * np.log2(11025 / RATE)]),
        motion=maybe(rng, any_motion(rng), None), filter=rng.choice([filter, filter, None]),
        sweeps=maybe(rng, (sweep,), ()), lfos=maybe(rng, (lfo,), ()),
    )  # fmt: skip


def any_zones(rng):
    rows = []
    for _ in range(rng.choice([1, 7])):
        length, cut, frames = rng.choice(
            [(20, 500, 500), (450, 600, 900), (450, 600, 900), (700, 700, 700)]
        )
        sides = rng.choice([(0.3, 0.3), (0.0, 0.2), (0.4, -0.1)])
        rows.append(
            (
                rng.randrange(1500),
                length,
                cut,
                frames,
                rng.randrange(2),
                0,
                rng.choice([-1, -1, 0]),
                *sides,
            )
        )
    fader = Fader(left=movable(rng, 0, 1), right=movable(rng, 0, 1))
    node = Zones(
        (),
        (any_zone(rng), any_zone(rng)),
        (any_stages(rng),),
        (fader,),
        np.array(sorted(rows), ZONE_NOTE),
    )
    return Graph((node,), RATE, FRAMES, 2)


@pytest.mark.parametrize("seed", range(120))
@pytest.mark.parametrize(
    ("any_graph", "tolerance"), [(any_voices, 2e-5), (any_zones, 1e-4)], ids=["waves", "zones"]
)
def test_voices_agree_with_the_twin(any_graph, tolerance, seed, monkeypatch):
    """A zone's cubic weights come from a table, which rounds each position down by up to 1/4096."""
    graph = any_graph(random.Random(seed))
    verify(graph, itmoc.Limits())
    expected = play(graph, graph.nodes[-1]).squeeze()
    for block in (1 << 16, 333):
        assert_allclose(Signal.of_graph(graph, block=block).to_array(), expected, atol=tolerance)
    monkeypatch.setattr(cache, "CAPACITY", cache.Capacity(0, 0))
    monkeypatch.setattr(cache, "BANK_CAPACITY", cache.Capacity(0, 0))
    assert_allclose(Signal.of_graph(graph, block=100).to_array(), expected, atol=tolerance)
