"""Filters whose keys move."""

import numpy as np
import pytest
from helpers import RATE, decibels, score, sound, spectrum
from numpy.testing import assert_allclose
from voice_model import Section

from itmoc.ir.curve import Curve
from itmoc.ir.declarations.effects import Highpass, Lowpass
from itmoc.runtime.context import Context
from itmoc.runtime.dsp.svf import moving
from itmoc.runtime.kernels import set_up


def response(kind, hertz, cutoff, q):
    """Of the fixed filter, from its transfer function."""
    s = 1j * np.tan(np.pi * hertz / RATE) / np.tan(np.pi * cutoff / RATE)
    return np.abs((1 if kind == "lowpass" else s * s) / (s * s + s / q + 1))


@pytest.mark.parametrize("seconds", [4, 100])
@pytest.mark.parametrize("kind", ["lowpass", "highpass"])
@pytest.mark.parametrize(("q", "last_q"), [(0.7071, 0.7071), (4, 4), (0.5, 3)])
def test_a_sweep_is_a_fixed_filter_at_each_moment(kind, q, last_q, seconds):
    changes = f"0 a cutoff=4kHz q={last_q} over={seconds}"
    samples = sound(score(f"sine effect {kind} cutoff=250 q={q}", f"0 a B5 {seconds} 10 {changes}"))
    size = 446  # Ten periods.
    levels = np.sqrt(
        2 * np.square(samples[: len(samples) // size * size]).reshape(-1, size).mean(axis=1)
    )
    share = (np.arange(len(levels)) + 0.5) * size / len(samples)
    expected = 0.1 * response(kind, 987.77, 250 * 16**share, q + (last_q - q) * share)
    assert np.abs(decibels(levels / expected))[5:].max() < 0.3


@pytest.mark.parametrize("seconds", [2, 100])
def test_no_step_can_be_heard(seconds):
    samples = sound(
        score("sine effect lowpass cutoff=250", f"0 a B5 2 100 0 a cutoff=4kHz over={seconds}")
    )
    frequencies, magnitudes = spectrum(samples[20_000:52_768])
    assert decibels(magnitudes[np.abs(frequencies - 987.77) > 18].max() / magnitudes.max()) < -60


@pytest.mark.parametrize("kind", ["lowpass", "highpass"])
@pytest.mark.parametrize("every", [1, 32, 50, 3000])
def test_the_fastest_sweep_at_the_highest_q_is_stable(kind, every):
    """A pair of jumps from end to end of the range, every so many frames."""
    flip = f"pattern flip {RATE} length={2 * every} 0 a cutoff=1 {every} a cutoff=22000 end"
    text = score(
        f"noise effect {kind} cutoff=99 q=100",
        f"0 a A4 1 100 0 @flip repeat={RATE // 2 // every}",
        flip,
    )
    first, second = np.abs(sound(text)).reshape(2, -1).max(axis=1)
    assert second < 1000 and second < 4 * first


@pytest.mark.parametrize(("kind", "effect"), [("low", Lowpass), ("high", Highpass)])
@pytest.mark.parametrize(
    "q",
    [2, 0.5, 0.5001, 0.4999, 0.1, Curve([7000, 8000, 21_000, 21_000], [0.2, 4, 4, 0.5])],
    ids=str,
)
def test_it_is_the_recursion_itself(kind, effect, q):
    """Slow and fast stretches, and a jump, against one frame at a time."""
    cutoff = Curve([0, 5000, 9000, 9000, 20_000, 22_000], [300, 300.01, 5000, 800, 800, 90], True)
    noise = np.random.default_rng(0).uniform(-1, 1, 26_000).astype(np.float32)
    middles, section = np.arange(len(noise)) // 32 * 32 + 15.5, Section(kind)
    qs = q.at(middles) if isinstance(q, Curve) else np.full(len(noise), q)
    expected = list(map(section, noise.tolist(), (cutoff.at(middles) / RATE).tolist(), qs.tolist()))
    for block in (26_000, 1234):
        run = set_up(effect(cutoff=cutoff, q=q), Context(RATE))
        got = [run(noise[start : start + block], start) for start in range(0, len(noise), block)]
        assert_allclose(np.concatenate(got), expected, atol=3e-5)


@pytest.mark.parametrize("start", [0, 20_000])
def test_a_cutoff_that_has_stopped_moving_takes_the_fixed_solver(monkeypatch, start):
    cutoff = Curve([start, start + 3000], [5000, 300], True)
    noise = np.random.default_rng(0).uniform(-1, 1, 45_000).astype(np.float32)
    cutoffs = cutoff.at(np.arange(len(noise)) // 32 * 32 + 15.5) / RATE
    expected = list(map(Section("low"), noise.tolist(), cutoffs.tolist(), [2] * len(noise)))

    frames, real = [], moving.run
    monkeypatch.setattr(moving, "run", lambda *given: frames.append(len(given[3])) or real(*given))
    run = set_up(Lowpass(cutoff=cutoff, q=2), Context(RATE))
    got = np.concatenate([run(noise[:44_000], 0), run(noise[44_000:], 44_000)])
    assert_allclose(got, expected, atol=3e-5)
    assert 3000 <= sum(frames) < 8000
