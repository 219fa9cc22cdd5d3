"""Pitch that moves, measured from the sound."""

import numpy as np
import pytest
from helpers import RATE, cents, decibels, pitch_along, rms, score, sound, write_wav
from numpy.testing import assert_array_equal
from scipy.signal import stft

T = np.arange(2 * RATE) / RATE
VIBRATO = np.where(T >= 0.2, np.sin(2 * np.pi * 5 * (T - 0.2)), 0)
CASES = {
    "slide": ("", "0 a A4>E5 2 50", 7 * T / 2),
    "slide down": ("", "0 a A4>A3 2 50", -12 * T / 2),
    "slide with a release after": ("release=1 release_mode=after", "0 a A4>E5 1 50", 7 * np.minimum(1, T)),
    "pitch_from": ("pitch_from=12 pitch_time=0.8", "0 a A4 2 50", 12 * np.maximum(0, 1 - T / 0.8)),
    "vibrato": ("vibrato=0.5 vibrato_rate=5 vibrato_delay=0.2", "0 a A4 2 50", 0.5 * VIBRATO),
    "growing vibrato": ("vibrato_rate=5 vibrato_delay=0.2", "0 a A4 2 50 0 a vibrato=1 over=2", T / 2 * VIBRATO),
    "steady bend": ("bend=-3.5", "0 a A4 2 50", np.full_like(T, -3.5)),
    "bend": ("bend=1", "0 a A4 2 50 0.5 a bend=-2 over=1", np.interp(T, [0.5, 1.5], [1, -2])),
    "all at once": (
        "pitch_from=3 pitch_time=1 vibrato=0.3 vibrato_rate=5 vibrato_delay=0.2", "0 a A4>C5 2 50 0 a bend=2 over=2",
        3 * T / 2 + 3 * np.maximum(0, 1 - T) + 0.3 * VIBRATO + T,
    ),
}  # fmt: skip
SAMPLER = "sampler sample=a4.wav root=A4 loop=0,2204"


@pytest.fixture(autouse=True)
def _a4():
    write_wav("a4.wav", np.sin(2 * np.pi * 440 * np.arange(2205) / RATE))


@pytest.mark.parametrize("quality", ["standard", "high"])
@pytest.mark.parametrize("wave", ["sine", SAMPLER])
@pytest.mark.parametrize("case", CASES)
def test_pitch_is_within_a_cent_all_along(case, wave, quality):
    keys, notes, semitones = CASES[case]
    measured = pitch_along(sound(score(f"{wave} {keys}", notes), quality=quality))
    window = np.hanning(200) / np.hanning(200).sum()  # Rounding in the sample is not pitch.
    measured, expected = (
        np.convolve(hz, window, "valid")[4000:-8000]
        for hz in (measured, 440 * 2 ** (semitones[:-1] / 12))
    )
    assert cents(measured, expected).max() < 1


@pytest.mark.parametrize("quality", ["standard", "high"])
@pytest.mark.parametrize(
    ("wave", "shape"),
    [
        ("triangle", lambda phase: np.interp(phase, [0, 0.25, 0.75, 1], [0, 1, -1, 0])),
        ("saw", lambda phase: (2 * phase + 1) % 2 - 1),
        ("square duty=30", lambda phase: np.where(phase < 0.3, 1, -1)),
    ],
)
def test_every_wave_follows_the_running_sum(wave, shape, quality):
    frequency = 110 * 2 ** (7 * T / 2 / 12)
    expected = shape((np.cumsum(frequency) - frequency) / RATE % 1)
    error = rms(sound(score(wave, "0 a A2>E3 2 100"), quality=quality) - expected)
    assert error < (0.08 if quality == "high" else 1e-5)


def test_noise_takes_no_notice():
    moved = score("noise vibrato=2 pitch_from=9", "0 a C4>C5 1 50 0 a bend=3 over=1")
    assert_array_equal(sound(moved), sound(score("noise", "0 a C4 1 50")))


def test_a_sample_that_slides_down_plays_to_its_end():
    write_wav("flat.wav", np.full(RATE, 0.5))
    samples = sound(score("sampler sample=flat.wav root=A4", "0 a A4>A3 2 100"))
    expected = np.searchsorted(np.cumsum(2 ** (-T / 2)), RATE)
    assert np.flatnonzero(samples)[-1] == pytest.approx(expected, abs=2)


def worst_alias_along(samples, fundamental):
    """The loudest thing, in any window, that lies clear of where every partial passes."""
    size = 4096
    frequencies, times, spectra = stft(
        samples, RATE, ("kaiser", 14), size, boundary=None, padded=False
    )
    worst = -np.inf
    for time, magnitudes in zip(times, np.abs(spectra).T, strict=True):
        low, high = (fundamental(time + side * size / 2 / RATE) for side in (-1, 1))
        margin = 6 * frequencies[1]
        above = np.maximum(np.ceil((frequencies - margin) / high), 1)
        clear = above * low - margin > frequencies
        worst = max(worst, decibels(magnitudes[clear].max() / magnitudes.max()))
    return worst


@pytest.mark.parametrize("seconds", [1, 4])
def test_a_saw_that_slides_from_c4_to_c8_has_no_alias(seconds):
    def fundamental(time):
        return 261.6256 * 16 ** (time / seconds)

    text = score("saw", f"0 a C4>C8 {seconds} 50")
    assert worst_alias_along(sound(text, quality="high"), fundamental) < -80
    assert worst_alias_along(sound(text), fundamental) > -40


def test_nor_has_a_bright_sample():
    t = np.arange(4410) / RATE
    write_wav(
        "bright.wav", sum(np.cos(2 * np.pi * 2000 * k * t + k * k) for k in range(1, 11)) / 11
    )
    text = score("sampler sample=bright.wav root=A4 loop=0,4409", "0 a A4>A6 2 100")
    assert (
        worst_alias_along(
            sound(text, quality="high")[999:], lambda time: 2000 * 2 ** (time + 999 / RATE)
        )
        < -80
    )
    assert worst_alias_along(sound(text), lambda time: 2000 * 2**time) > -40
