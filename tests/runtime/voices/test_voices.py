import random

import numpy as np
import pytest
from attrs import frozen
from helpers import RATE, score, sound
from numpy.testing import assert_allclose
from scipy import signal

import itmoc
from itmoc.ir.declarations.envelopes import AR
from itmoc.ir.declarations.waves import StereoWave
from itmoc.ir.graph_builder import GraphBuilder
from itmoc.ir.nodes import NOTE, Source
from itmoc.ir.verify import verify
from itmoc.runtime import players
from itmoc.runtime.dsp.generators import Phasor
from itmoc.runtime.dsp.two_pole import TwoPole
from itmoc.runtime.kernels import attach_kernel
from itmoc.runtime.memory import ExpiringCache
from itmoc.runtime.signal import Signal
from itmoc.runtime.voices.player import Player


@pytest.fixture
def computed(monkeypatch):
    """The frames that are put under an envelope, which is once for each voice that is computed."""
    counts, real = [], Player._compute
    monkeypatch.setattr(
        Player,
        "_compute",
        lambda self, out, *rest: counts.append(len(out)) or real(self, out, *rest),
    )
    return counts


def test_each_distinct_tone_is_computed_once(monkeypatch):
    frames, real = [], Phasor.sine
    monkeypatch.setattr(
        Phasor, "sine", lambda self, start, n: frames.append(n) or real(self, start, n)
    )
    sound(score("sine", "0 a A4 1 9 1 a A4 2 8 9 b A4 1 7", "instrument b sine attack=1 end"))
    assert sum(frames) == 2 * RATE


def test_a_voice_that_comes_often_is_computed_once(computed):
    samples = sound(score("square duty=100", "then a A4 1 50 " * 9))
    assert sum(computed) == RATE
    assert_allclose(samples, np.full(9 * RATE, 0.5), atol=1e-7)


def test_notes_under_the_same_slide_and_bend_share_a_voice(computed):
    bar = "pattern bar 1 0 a C4>G4 1 50 0 a bend=0 0 a bend=2 over=1/2 end"
    sound(score("sine vibrato=0.2", "0 @bar repeat=6", bar))
    assert sum(computed) <= 2 * RATE  # The first note has no ramp behind it.


def test_the_room_goes_to_the_voices_that_come_most_often(computed, monkeypatch):
    monkeypatch.setattr(players, "VOICE_ROOM", RATE)
    sound(score(notes="then a C4 1 9 " * 3 + "then a D4 1 9 " * 10))
    assert sum(computed) == 3 * RATE + RATE


@pytest.mark.parametrize("every", [0.01, 0.5], ids=["overlapping", "apart"])
def test_a_voice_is_filtered_once_at_any_velocity(monkeypatch, every):
    notes = " ".join(f"{every * i:g} a A4 0.1 {i % 50}" for i in range(1, 200))
    expected = sound(score("saw release=0.01", notes)).astype(float)
    for cutoff, kind in ((300, "high"), (4000, "low")):
        expected = signal.lfilter(*signal.butter(2, cutoff, kind, fs=RATE), expected)

    frames, real = [], TwoPole.__call__
    monkeypatch.setattr(TwoPole, "__call__", lambda self, x: frames.append(len(x)) or real(self, x))
    filters = "effect highpass cutoff=300 q=0.70710678 effect lowpass cutoff=4000 q=0.70710678"
    assert_allclose(sound(score(f"saw release=0.01 {filters}", notes)), expected, atol=5e-6)
    assert sum(frames) < RATE / 2


def test_no_two_arrays_in_the_cache_overlap():
    rng, held, refused = random.Random(0), ExpiringCache(1000), 0
    for now in range(2000):
        held.expire(now)
        array = held.reserve(now, rng.randint(1, 2), rng.randint(1, 90), now + rng.randint(1, 30))
        if array is None:
            refused += 1
        else:
            array[:] = now
        assert all((each == key).all() for key, each in held.items.items())
    held.expire(9999)
    assert 0 < refused < 1000 and held.reserve(0, 1, 1000, 0) is not None


@frozen
class Sides(StereoWave):
    """A rising line on the left, and a falling one on the right."""


@pytest.mark.parametrize("starts", [[0], [0, 100, 200]])
def test_a_voice_may_have_two_channels(starts):
    def read(start, count):
        return np.outer(np.arange(start, start + count, dtype=np.float32) / 100, [1, -1])

    attach_kernel(Sides, lambda wave, context: lambda frequency, warp: read)
    builder, rows = GraphBuilder(1000), np.array([(start, 100, 0, 0.5) for start in starts], NOTE)
    builder.voices([Source((), Sides(), 1.0)], AR(attack=0.05), rows)
    graph = builder.graph(100 * len(starts))
    verify(graph, itmoc.Limits())
    note = 0.5 * read(0, 100) * np.minimum(1, np.arange(100) / 50)[:, None]
    assert_allclose(
        Signal.of_graph(graph, block=64).to_array(), np.tile(note, (len(starts), 1)), atol=1e-6
    )
