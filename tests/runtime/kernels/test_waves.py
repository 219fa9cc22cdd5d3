import numpy as np
import pytest
from helpers import RATE, cents, decibels, pitch, rms, score, sound, spectrum, write_wav
from numpy.testing import assert_allclose, assert_array_equal

import itmoc

HERTZ = {"A1": 55, "A4": 440, "C7": 2093.0045, "C8": 4186.0090}
NAMES = ["C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B"]


def worst_alias(samples, fundamental):
    frequencies, magnitudes = spectrum(samples)
    distance = np.abs(frequencies - np.rint(frequencies / fundamental) * fundamental)
    return decibels(magnitudes[distance > 8 * frequencies[1]].max() / magnitudes.max())


@pytest.mark.parametrize("quality", ["standard", "high"])
def test_all_88_keys_are_within_a_cent(quality):
    for key in range(21, 109):
        samples = itmoc.render(
            itmoc.saw(f"{NAMES[key % 12]}{key // 12 - 1}", 1), quality=quality
        ).samples
        assert cents(pitch(samples), 440 * 2 ** ((key - 69) / 12)) < 1


@pytest.mark.parametrize(
    ("wave", "corners"),
    [
        ("saw", [(0, 0), (0.5, 1), (0.5 + 1e-12, -1), (1, 0)]),
        ("triangle midway=0.2", [(0, 0), (0.1, 1), (0.9, -1), (1, 0)]),
        ("triangle midway=0.9", [(0, 0), (0.45, 1), (0.55, -1), (1, 0)]),
        ("triangle midway=0", [(0, 0), (1e-12, 1), (1, -1)]),
    ],
)
def test_shapes(wave, corners):
    phase = 440 * 2 ** (3 / 12) * np.arange(RATE) / RATE % 1
    assert_allclose(
        sound(score(wave, "0 a C5 1 100")), np.interp(phase, *zip(*corners, strict=True)), atol=1e-5
    )


def test_noise_is_white_uniform_and_starts_afresh():
    first, second = sound(score("noise seed=7", "0 a A4 2 100 2 a C2 2 100")).reshape(2, -1)
    assert_array_equal(first, second)
    assert_allclose(np.histogram(first, 8, (-1, 1))[0] / len(first), 1 / 8, rtol=0.05)
    bands = [rms(band) for band in np.array_split(np.abs(np.fft.rfft(first)), 8)]
    assert max(bands) / min(bands) < 1.1
    assert abs(np.corrcoef(first, sound(score("noise", "0 a A4 2 100")))[0, 1]) < 0.02


@pytest.mark.parametrize("note", HERTZ)
@pytest.mark.parametrize(
    "wave", ["square", "square duty=12", "square duty=1", "saw", "triangle", "triangle midway=0.1"]
)
def test_high_quality_has_no_aliases(wave, note):
    assert worst_alias(sound(score(wave, f"0 a {note} 1 100"), quality="high"), HERTZ[note]) < -100


def test_the_measure_does_see_aliases():
    assert worst_alias(sound(score("saw", "0 a C7 1 100")), HERTZ["C7"]) > -40


@pytest.mark.parametrize(
    "wave",
    [
        "sine",
        "square duty=30",
        "saw",
        "triangle midway=0.2",
        "triangle midway=0.8",
        "triangle midway=0",
    ],
)
def test_high_quality_keeps_the_phase_and_level(wave):
    text = score(wave, "0.5 a A1 1 100")
    standard, high = sound(text), sound(text, quality="high")
    assert rms(standard - high) < 0.06 * rms(standard)
    assert abs(decibels(rms(high) / rms(standard))) < 0.05


@pytest.mark.parametrize(
    ("note", "ratio"), [("A5", 2), ("E5", 2 ** (7 / 12)), ("C4", 2 ** (-9 / 12))]
)
def test_a_bright_looped_sample_has_no_alias_or_seam(note, ratio):
    t = np.arange(4500) / RATE
    write_wav(
        "bright.wav", sum(np.cos(2 * np.pi * 502.25 * k * t + k * k) for k in range(1, 43)) / 43
    )
    text = score("sampler sample=bright.wav root=A4 loop=900,4499", f"0 a {note} 2 100")
    assert worst_alias(sound(text, quality="high")[RATE:], 502.25 * ratio) < -80
    assert worst_alias(sound(text)[RATE:], 502.25 * ratio) > -40


def test_a_high_quality_sample_keeps_its_timing_and_level():
    text = score("sampler sample=tone.wav root=A4", "0.25 a C#5 1 100")
    assert_allclose(sound(text, quality="high"), sound(text), atol=4e-3)


@pytest.mark.parametrize("rate", [8000, 48000, 96000])
def test_other_rates(rate):
    for instrument, hertz in (("sine", 440), ("sampler sample=tone.wav root=A4 loop=0,1999", 441)):
        samples = sound(score(instrument), rate=rate)
        assert len(samples) == rate
        assert cents(pitch(samples, rate), hertz) < 1
