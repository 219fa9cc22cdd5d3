"""Fades, `reverse` and `speed`, MIDI keys, and the warnings about likely slips."""

import pickle
import warnings

import numpy as np
import pytest
import tiny_banks
from helpers import RATE, cents, heard, pitch, save, spectrum
from numpy.testing import assert_allclose, assert_array_equal

import itmoc
from itmoc import Limits, gm, key, load, ramp, saw, sine, square
from itmoc.library import rendering

pytestmark = pytest.mark.filterwarnings("error")
LEVEL = square(1, 1, duty=100)
"""A second of 1s."""
T = np.arange(RATE) / RATE
NOISE = np.random.default_rng(1).uniform(-0.5, 0.5, (4410, 2)).astype(np.float32)


@pytest.mark.parametrize("level", [LEVEL, LEVEL.ar(), LEVEL.trim(0, 0.5) * 2])
def test_fades_are_straight(level):
    expected = np.minimum(T / 0.25, 1) * np.minimum((1 - T) / 0.5, 1)
    assert_allclose(heard(level.fade_in(0.25).fade_out(0.5)), expected, atol=1e-5)
    assert_array_equal(heard(level.fade_in(0).fade_out(0)), np.ones(RATE))


def test_a_fade_out_ends_with_the_sound_and_not_with_its_tail():
    ringing = gm("A4", 1, program="harp").reverb()
    expected = heard(ringing)[:RATE] * np.minimum((1 - T) / 0.5, 1)
    assert_allclose(heard(ringing.fade_out(0.5)), expected, atol=1e-5)


@pytest.mark.parametrize("samples", [NOISE, NOISE[:, 0]])
@pytest.mark.parametrize("rate", [RATE, 48000])
def test_a_recording_is_reversed_frame_for_frame(samples, rate):
    backwards = load(samples, rate=rate).reverse()
    assert_allclose(heard(backwards, rate=rate), samples[::-1], atol=1e-7)
    assert_allclose(heard(backwards.reverse(), rate=rate), samples, atol=1e-7)


def test_any_sound_is_reversed_with_the_options_of_its_render():
    save("bank.sf2", tiny_banks.one_zone())
    options = {"rate": 8000, "quality": "high", "soundfont": "bank.sf2"}
    tune = (saw("A4", 0.2) >> gm("E5", 0.3)).echo(0.1, 0.5)
    copied = pickle.loads(pickle.dumps(tune.reverse().at(1)))
    assert copied.seconds == 1.5
    assert_allclose(heard(copied, **options)[8000:], heard(tune, **options)[3999::-1], atol=1e-6)


@pytest.mark.parametrize("factor", [0.5, 1, 1.37, 2])
def test_speed_scales_the_pitch_and_the_time(factor):
    faster = load(0.5 * np.sin(2 * np.pi * 440 * T)).speed(factor)
    samples = heard(faster)
    assert faster.seconds == pytest.approx(1 / factor) and len(samples) == round(RATE / factor)
    expected = 0.5 * np.sin(2 * np.pi * 440 * factor * np.arange(len(samples)) / RATE)
    assert_allclose(samples[1000:-1000], expected[1000:-1000], atol=1e-4)


def test_speed_keeps_tails_and_makes_no_aliases():
    echoing = LEVEL.echo(2, 0.5).speed(2)
    assert echoing.seconds == 0.5
    assert_allclose(
        heard(echoing)[[RATE // 4, 3 * RATE // 4, 5 * RATE // 4]], [1, 0, 0.5], atol=1e-3
    )
    too_high = spectrum(heard(sine(15000, 1).speed(2)))[1].max()
    assert too_high < 1e-4 * spectrum(heard(sine(5000, 1).speed(2)))[1].max()


def test_nothing_can_be_reversed_and_sped_up():
    assert len(heard(itmoc.silence(0).reverse().speed(2))) == 0
    assert heard(itmoc.silence(1).speed(2).reverse()).tolist() == [0] * (RATE // 2)


def test_a_reversed_sound_is_rendered_once_however_often_it_plays(monkeypatch):
    calls, finish = [], rendering.finish
    monkeypatch.setattr(rendering, "finish", lambda *given: calls.append(1) or finish(*given))
    samples = heard(load(NOISE[:, 0]).reverse() * 50)
    assert_allclose(samples, np.tile(NOISE[::-1, 0], 50), atol=1e-7)
    assert len(calls) == 2


def test_a_reversed_sound_heeds_the_limits_and_spares_its_file():
    with pytest.raises(itmoc.CompileError, match=r"Limits\(sample_bytes="):
        heard(LEVEL.reverse(), limits=Limits(sample_bytes=1000))
    backwards = load("tone.wav").reverse()
    for each in (backwards, itmoc.render(backwards)):
        with pytest.raises(itmoc.CompileError, match="is an input of this run"):
            each.save("tone.wav")


def test_a_key_is_a_pitch_and_a_bare_number_is_in_hz():
    assert_array_equal(heard(sine(key(60), 0.1)), heard(sine("C4", 0.1)))
    assert cents(pitch(heard(sine(60, 1))), 60) < 1
    assert key(np.int8(69)) == 440 and key(69.5) == pytest.approx(440 * 2 ** (1 / 24))
    by_key, by_name = (heard(gm(each, 0.2, program="drums")) for each in (key(36), "kick"))
    assert_array_equal(by_key, by_name)


@pytest.mark.parametrize(
    ("mistake", "name"),
    [
        (lambda: LEVEL.speed(0), "factor"),
        (lambda: LEVEL.speed(ramp(1, 2)), "factor"),
        (lambda: LEVEL.fade_in(-1), "seconds"),
        (lambda: LEVEL.fade_out("1"), "seconds"),
        (lambda: key(440), "number"),
        (lambda: key("C4"), "number"),
    ],
)
def test_a_bad_value_is_refused_by_name(mistake, name):
    with pytest.raises(itmoc.CompileError, match=f"`{name}` must be a number from"):
        mistake()


@pytest.mark.parametrize(
    ("slip", "fix"),
    [
        (lambda: LEVEL.gain(-6), "`.gain(db=-6)`"),
        (lambda: LEVEL.gain(ramp(0, -40)), "`.gain(db=ramp(0, -40))`"),
        (lambda: sine(440, 1, amplitude=-6), "`.gain(db=-6)`"),
        (lambda: gm(36, 1, program="drums"), '`itmoc.key(36)` or `"kick"`'),
        (lambda: gm(np.int64(27), 1, bank=128), "`itmoc.key(27)`"),
        (lambda: itmoc.soundfont(38, 1, file="a.sf2", program="drums"), '`"snare"`'),
        (lambda: load("tone.wav").transpose(-12), "`.speed(0.5)`"),
        (lambda: (LEVEL >> load(NOISE).reverb() * 10**9).transpose(-24), "`.speed(0.25)`"),
        (lambda: LEVEL.reverse().transpose(-12), "`.speed(0.5)`"),
    ],
)
def test_a_likely_slip_warns_once_at_the_callers_line(slip, fix):
    with pytest.warns(UserWarning) as caught:
        slip()
    (warning,) = caught
    assert fix in str(warning.message) and warning.filename == __file__


def test_what_is_likely_meant_draws_no_warning():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        LEVEL.gain(-1).gain(db=-6).transpose(-12)
        gm(key(33), 1, program="drums") + gm(55, 1, program="bass")
        load("tone.wav").transpose(12).transpose(-12)
        itmoc.sampler("A4", 1, sample="tone.wav", root="A4").transpose(-12)
    assert not caught
