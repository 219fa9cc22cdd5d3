import random

import numpy as np
import pytest
from helpers import RATE, score, sound
from numpy.testing import assert_allclose
from scipy import signal

from itmoc.runtime.dsp.generators import Phasor
from itmoc.runtime.dsp.svf import fixed
from itmoc.runtime.memory import ExpiringCache
from itmoc.runtime.voices import cache
from itmoc.runtime.voices.voice import Voice


@pytest.fixture
def computed(monkeypatch):
    """The frames that are put under an envelope, which is once for each voice that is computed."""
    counts, real = [], Voice.render
    monkeypatch.setattr(
        Voice, "render", lambda self, out, first: counts.append(len(out)) or real(self, out, first)
    )
    return counts


def test_each_distinct_tone_is_computed_once(monkeypatch):
    frames, real = [], Phasor.phases
    monkeypatch.setattr(
        Phasor, "phases", lambda self, start, n: frames.append(n) or real(self, start, n)
    )
    sound(score("sine", "0 a A4 1 9 1 a A4 2 8 9 b A4 1 7", "instrument b sine attack=1 end"))
    assert sum(frames) == 2 * RATE


def test_tones_that_differ_only_in_their_filter_share_a_source(monkeypatch):
    keys = "saw filter lowpass cutoff=3000 touch=1"
    notes = ["0 a A4 1 100", "1 a A4 0.5 50", "2 a A4 1 20"]
    alone = [sound(score(keys, f"{note} 2.9 a A4 0.1 0")) for note in notes]
    frames, real = [], Phasor.phases
    monkeypatch.setattr(
        Phasor, "phases", lambda self, start, n: frames.append(n) or real(self, start, n)
    )
    assert_allclose(sound(score(keys, " ".join(notes))), sum(alone), atol=1e-6)
    assert sum(frames) == RATE


def test_a_voice_that_comes_often_is_computed_once(computed):
    samples = sound(score("square duty=100", "then a A4 1 50 " * 9))
    assert sum(computed) == RATE
    assert_allclose(samples, np.full(9 * RATE, 0.5), atol=1e-7)


def test_notes_under_the_same_slide_and_bend_share_a_voice(computed):
    bar = "pattern bar 1 0 a C4>G4 1 50 0 a bend=0 0 a bend=2 over=1/2 end"
    sound(score("sine vibrato=0.2", "0 @bar repeat=6", bar))
    assert sum(computed) <= 2 * RATE  # The first note has no ramp behind it.


def test_the_memory_goes_to_the_voices_that_come_most_often(computed, monkeypatch):
    monkeypatch.setattr(cache, "CAPACITY", cache.Capacity(1 << 20, RATE))
    sound(score(notes="then a D4 1 9 then a C4 1 9 then a D4 1 9 " * 4))
    assert sum(computed) == 4 * RATE + RATE


@pytest.mark.parametrize("every", [0.01, 0.5], ids=["overlapping", "apart"])
def test_a_voice_is_filtered_once_at_any_velocity(monkeypatch, every):
    notes = " ".join(f"{every * i:g} a A4 0.1 {i % 50}" for i in range(1, 200))
    expected = sound(score("saw release=0.01", notes)).astype(float)
    for cutoff, kind in ((300, "high"), (4000, "low")):
        expected = signal.lfilter(*signal.butter(2, cutoff, kind, fs=RATE), expected)

    frames, real = [], fixed.run
    monkeypatch.setattr(fixed, "run", lambda *given: frames.append(len(given[3])) or real(*given))
    filters = "effect highpass cutoff=300 q=0.70710678 effect lowpass cutoff=4000 q=0.70710678"
    assert_allclose(sound(score(f"saw release=0.01 {filters}", notes)), expected, atol=5e-6)
    assert sum(frames) < RATE / 2


def test_no_two_arrays_in_the_cache_overlap():
    rng, held, refused = random.Random(0), ExpiringCache(1000), 0
    for now in range(2000):
        held.expire(now)
        array = held.reserve(now, rng.randint(1, 140), now + rng.randint(1, 30))
        if array is None:
            refused += 1
        else:
            array[:] = now
        assert all((each == key).all() for key, each in held.items.items())
    held.expire(9999)
    assert 0 < refused < 1000 and held.reserve(0, 1000, 0) is not None
