"""`room` against its figures, and `convolve` against SciPy."""

import json
import os

import numpy as np
import pytest
import soundfile
from helpers import RATE, decibels, faults, heard, rms, save, score, sound
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

import itmoc
from itmoc.ir.serial import encode
from itmoc.runtime.dsp.convolver import Convolver

NOTES = "0 a A4 0.3 30 1.4 a A4 0.3 30"
"""The second note lies across the end of the first block."""


def record(name, frames, rate=RATE):
    soundfile.write(name, frames, rate, "FLOAT")


def noise(*shape):
    return np.random.default_rng(1).uniform(-1, 1, shape).astype(np.float32)


def response_of_room(rate=RATE, **keys):
    """Gives each side's response to an impulse of 1 on both."""
    impulse = itmoc.load(np.ones((1, 2)), rate=rate)
    return heard(impulse.room(**{"delay": 0, "mix": 1} | keys), rate=rate).T.astype(float)


def decay_time(response, centre, rate):
    """Measures T30 in an octave band, by Schroeder's backward integral."""
    band = signal.butter(4, [centre / 2**0.5, centre * 2**0.5], "band", fs=rate, output="sos")
    remaining = np.cumsum(signal.sosfilt(band, response)[::-1] ** 2)[::-1]
    levels = 10 * np.log10(remaining / remaining[0] + 1e-30)
    frames = np.flatnonzero((levels < -5) & (levels > -35))
    return -60 / np.polyfit(frames / rate, levels[frames], 1)[0]


@pytest.mark.parametrize("rate", [44100, 96000])
@pytest.mark.parametrize("damping", [0, 0.6, 0.9])
@pytest.mark.parametrize("time", [0.1, 0.5, 1.8, 5])
def test_a_rooms_decay_energy_and_width(time, damping, rate):
    sides = response_of_room(rate, time=time, damping=damping)
    for side in sides:
        assert decay_time(side, 500, rate) == pytest.approx(time, rel=0.15)
        assert decay_time(side, 8000, rate) == pytest.approx(time * (1 - damping), rel=0.15)
        assert np.sum(side**2) == pytest.approx(1, rel=1e-3)
    assert abs(np.corrcoef(sides)[0, 1]) < 0.2


def test_a_room_has_distinct_reflections_and_then_a_dense_tail_with_no_flutter():
    for side in response_of_room():
        early, late = side[: RATE // 25], side[RATE // 5 : RATE // 4]
        assert np.mean(np.abs(early) > rms(early)) < 0.05
        assert np.mean(np.abs(late) > rms(late)) > 0.3  # Gaussian noise has 0.317.
        tail = side[RATE // 10 :]
        echoes = signal.correlate(tail, tail)[len(tail) + RATE // 200 :] / np.sum(tail**2)
        assert np.abs(echoes).max() < 0.1


def test_a_rooms_delay_tail_and_mix():
    wet = response_of_room(time=0.5, delay=0.05)
    assert wet.shape == (2, round(0.55 * RATE) + 1)
    assert_allclose(wet[:, : RATE // 20], 0, atol=1e-7)
    assert np.abs(wet[:, : round(0.055 * RATE)]).max(axis=1).min() > 0.05
    expected = 0.25 * wet + 0.75 * signal.unit_impulse(wet.shape[1])
    assert_allclose(response_of_room(time=0.5, delay=0.05, mix=0.25), expected, atol=1e-6)


@pytest.mark.parametrize(
    ("instrument", "master"),
    [("effect room mix=1", ""), ("", "effect room mix=1"), ("pan=-1", "effect room mix=1")],
)
def test_a_room_is_stereo_from_any_input(instrument, master):
    left, right = sound(score(f"noise {instrument}", extra=f"master {master} end")).T
    assert abs(decibels(rms(left) / rms(right))) < 0.5 and abs(np.corrcoef(left, right)[0, 1]) < 0.2


@pytest.mark.parametrize("block", [7, 64, 250])
@pytest.mark.parametrize("length", [1, 100, 3000])
def test_the_convolver_matches_scipy(block, length):
    responses, stream = noise(2, length), noise(4000)
    convolver = Convolver(responses, block)
    blocks = [convolver(each) for each in np.split(stream, range(5, len(stream), block))]
    expected = signal.fftconvolve(stream[np.newaxis], responses)[:, : len(stream)]
    assert_allclose(np.hstack(blocks), expected, atol=1e-4)


@pytest.mark.parametrize("pan", ["", "pan=0"])
@pytest.mark.parametrize("gains", [[1], [1, 0.3], [1e-30], [1e25, 0], [1, 2, 3, 4]], ids=str)
def test_convolve_matches_scipy(gains, pan):
    recorded = noise(70_000, len(gains)) * np.array(gains, float)
    record("hall.wav", recorded)
    is_stereo = len(gains) == 2
    sides = recorded if is_stereo else recorded.mean(axis=1, keepdims=True)
    sides /= np.sqrt(np.mean(np.sum(sides**2, axis=0)))
    dry = sound(score(f"noise {'pan=0' if is_stereo else pan}", NOTES))
    dry = np.pad(dry.reshape(len(dry), -1), [(0, len(sides)), (0, 0)])
    expected = 0.75 * dry + 0.25 * signal.fftconvolve(dry, sides, axes=0)[: len(dry)]

    master = "master effect convolve file=hall.wav end"
    wet = sound(score(f"noise {pan}", NOTES, master), tail=True)
    assert_allclose(wet.reshape(len(wet), -1), expected, atol=2e-6)


@pytest.mark.parametrize("rate", [8000, 48000, 96000])
def test_a_response_at_another_rate_keeps_its_time_and_has_unit_energy(rate):
    def chirp(rate):
        return signal.chirp(np.arange(rate // 5) / rate, 200, 0.2, 2000) * signal.get_window(
            "hann", rate // 5
        )

    response = heard(itmoc.load(np.ones(1)).convolve(chirp(rate), mix=1, rate=rate))
    assert_allclose(response[:-1], chirp(RATE) / np.linalg.norm(chirp(RATE)), atol=1e-5)


@pytest.mark.parametrize(
    ("frames", "rate", "code", "words"),
    [
        (None, RATE, "missing-sample", "cannot find `hall.wav`"),
        (b"", RATE, "unreadable-sample", "it is not WAV"),
        (b"RIFF damaged", RATE, "unreadable-sample", "`hall.wav`"),
        (np.zeros(0), RATE, "unreadable-sample", "no frames"),
        (np.array([1, np.nan]), RATE, "unreadable-sample", "NaN"),
        (np.zeros((99, 2)), RATE, "out-of-range", "is silent"),
        (np.ones(9), 10, "out-of-range", "rate must be"),
        (np.ones(61_000), 1000, "limit-exceeded", "lasts 61 s"),
    ],
)
def test_a_bad_response_gets_one_clear_error(frames, rate, code, words):
    if isinstance(frames, bytes):
        save("hall.wav", frames)
    elif frames is not None:
        record("hall.wav", frames, rate)
    (error,) = faults(text=score("saw effect convolve file=hall.wav", "0 a A4 1 9 0 a mix=1"))
    assert error.code == code and words in error.message
    with pytest.raises(itmoc.CompileError):
        heard(itmoc.sine(440, 1).convolve("hall.wav"))


def test_a_response_is_found_from_its_own_score_and_from_any_output(cli):
    os.makedirs("song/parts")
    os.mkdir("out")
    record("song/parts/big hall.wav", noise(500, 2))
    save("song/parts/mix.loops", 'master effect convolve file="big hall.wav" end')
    path = save("song/s.loops", score("saw", NOTES, 'include "parts/mix.loops"'))
    expected = heard(path)
    for name in ("out/s.loops", "song/s.json"):
        assert cli(path, "-o", name).status == 0
        assert_allclose(heard(name), expected, atol=1e-6)
    os.rename("song", "moved")
    assert_array_equal(heard("moved/s.json"), expected)


def test_a_response_is_never_overwritten(cli):
    record("hall.wav", noise(500, 2))
    path = save("s.loops", score("saw effect convolve file=hall.wav", NOTES))
    assert cli(path, "-o", "hall.wav").status != 0
    with pytest.raises(itmoc.CompileError):
        itmoc.sine(440, 1, amplitude=0.1).convolve("hall.wav").save("hall.wav")
    assert soundfile.info("hall.wav").frames == 500


def test_a_response_in_memory_is_stored_in_json():
    piece = itmoc.saw(220, 0.1).convolve(noise(300, 2))
    piece.save("s.json")
    assert_array_equal(heard("s.json"), heard(piece))


@pytest.mark.parametrize("sides", [[], [0, 0, 0], [5], 0, None, ["x"]])
def test_a_stored_response_needs_one_or_two_listed_samples(sides):
    stored = encode(itmoc.compile(text=score("saw effect convolve file=tone.wav")))
    next(node for node in stored["nodes"] if "effect" in node)["effect"]["file"] = sides
    assert faults(text=json.dumps(stored))


def test_a_stored_room_needs_a_stereo_input():
    stored = encode(itmoc.compile(text=score("saw effect chorus")))
    next(node for node in stored["nodes"] if "effect" in node)["effect"] = {"type": "room"}
    stored["version"] = encode(itmoc.compile(text=score("saw effect room")))["version"]
    assert "needs a stereo input" in faults(text=json.dumps(stored))[0].message
