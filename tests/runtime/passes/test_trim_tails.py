"""A bank's voices end once they are too quiet to hear, and never before."""

import random

import numpy as np
import pytest
from helpers import decibels

from itmoc.ir.curve import Curve
from itmoc.ir.declarations.zones import Fader, Lfo, Stages, Zone, ZoneFilter
from itmoc.ir.graph import Graph
from itmoc.ir.nodes import ZONE_NOTE, Zones
from itmoc.ir.sample import Sample
from itmoc.runtime.context import Context
from itmoc.runtime.evaluator import evaluate
from itmoc.runtime.passes.trim_tails import trim_tails

RATE, FRAMES = 8000, 32_000
HALF_A_STEP = 2.0**-16


def sample(*levels):
    """A sine whose level in dB runs through some values, over two seconds."""
    t = np.arange(2 * RATE)
    envelope = 10 ** (np.interp(t, np.linspace(0, len(t), len(levels)), levels) / 20)
    return Sample((envelope * np.sin(t / 3)).astype(np.float32), RATE)


def graph_of(zone, envelope, gains, length=4000, cut=FRAMES, faders=()):
    rows = [(0, length, cut, FRAMES, 0, 0, len(faders) - 1, gain, gain / 2) for gain in gains]
    node = Zones((), (zone,), (envelope,), faders, np.array(rows, ZONE_NOTE))
    return Graph((node,), RATE, FRAMES, 2)


def rendered(graph):
    return np.hstack(list(evaluate(graph, Context(RATE))))


def frames_kept(graph):
    return trim_tails(graph).nodes[0].notes["frames"]


STEADY = Zone(sample=sample(0, 0), stop=16_000, loop="always", loop_stop=16_000)


def test_a_soft_note_ends_where_its_release_reaches_half_a_step():
    gains = np.array([1, 0.1, 0.001])
    seconds = frames_kept(graph_of(STEADY, Stages(release=3.0), gains)) / RATE
    assert seconds == pytest.approx(0.5 + 3 * decibels(gains / HALF_A_STEP) / 96, abs=0.04)


def test_a_quiet_instrument_keeps_66_db_since_it_may_be_turned_up():
    (frames,) = frames_kept(graph_of(STEADY, Stages(release=3.0), [1e-5]))
    assert frames / RATE == pytest.approx(0.5 + 3 * 66 / 96, abs=0.04)


def test_a_sample_that_dies_away_ends_its_voice_unless_it_swells_or_loops_back():
    def seconds(*levels, **loop):
        zone = Zone(sample=sample(*levels), stop=16_000, **loop)
        return frames_kept(graph_of(zone, Stages(), [1.0], length=FRAMES))[0] / RATE

    assert 0.8 < seconds(0, -120, -120) < 1.1
    assert seconds(0, -200, -200, -200, 0) > 2
    assert seconds(0, -120, -120, loop="always", loop_first=2000, loop_stop=16_000) == 4


@pytest.mark.parametrize("seed", range(150))
def test_what_is_cut_would_have_rounded_to_silence(seed):
    rng = random.Random(seed)
    filter = ZoneFilter(
        cutoff=rng.choice([2000.0, 6900.0, 13_500.0]),
        q=rng.choice([0.7, 3.0, 60.0]),
        poles=rng.choice([2, 4]),
        ring=rng.choice([0.0, 0.5]),
    )
    zone = Zone(
        sample=sample(*rng.choices([0, -40, -300, -300], k=rng.choice([3, 30]))),
        first=rng.choice([0, 5000]),
        stop=16_000,
        loop=rng.choice(["none", "always", "held"]),
        loop_first=rng.choice([1000, 9000]),
        loop_stop=12_000,
        pitch=rng.choice([0.0, 700.0, Curve([0, 9000], [0, -2400])]),
        filter=rng.choice([None, filter]),
        lfos=rng.choice([(), (Lfo(freq=3.0, to_volume=20.0, to_pitch=300.0),)]),
    )
    times = {name: rng.choice([0.0, 0.3, 2.0]) for name in ("attack", "decay", "release", "cut")}
    envelope = Stages(**times, hold=rng.choice([0.0, 0.5]), sustain=rng.choice([0.0, 0.01, 1.0]))
    faders = rng.choice([(), (Fader(left=Curve([0, 20_000], [0.01, 30]), right=0.0),)])
    length = rng.choice([500, 9000, FRAMES])
    cut = min(length + rng.choice([0, 3000, FRAMES]), FRAMES)
    graph = graph_of(zone, envelope, [rng.choice([1, 0.01])], length, cut, faders)
    whole, trimmed = rendered(graph), rendered(trim_tails(graph))
    assert whole.shape == trimmed.shape
    assert np.abs(whole - trimmed)[:, frames_kept(graph)[0] :].max(initial=0) < 1.3 * HALF_A_STEP
