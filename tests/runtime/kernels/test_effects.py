from itertools import product

import numpy as np
import pytest
from helpers import EFFECTS, RATE, decibels, faults, heard, rms, score, sound
from numpy.testing import assert_allclose
from scipy import signal

import itmoc
from itmoc.ir.declarations.base import params_of
from itmoc.runtime.dsp.delay_line import DelayLine
from itmoc.runtime.signal import Signal

IMPULSE = itmoc.load(np.array([1.0]))
TYPICAL = [
    "gain gain=0.3",
    "echo delay=0.013 decay=0.6 repeats=3",
    "echo delay=0.01 decay=0.6 start=0.02 stop=0.05",
    "tremolo freq=7 depth=0.4",
    "delay time=0.03",
    "overdrive threshold=0.2 drive=3",
    "lowpass cutoff=300 q=5",
    "highpass cutoff=5000",
    "flanger freq=9 start=0.01 stop=0.21",
    "reverb time=0.04",
    "chorus freq=3",
    "compressor threshold=-30dB release=0.01",
    "limiter ceiling=0.1 release=0.01",
    "room time=0.1",
    "convolve file=tone.wav mix=0.05",
    "eq freq=900 gain=9dB q=3",
    "saturate drive=3",
    "crush bits=24 rate=3000",
]


def gain_at(filtered, hertz):
    return decibels(rms(heard(filtered(itmoc.sine(hertz, 2)))[RATE : 2 * RATE]) / 0.5**0.5)


@pytest.mark.parametrize("cutoff", [40, 1000, 15000])
def test_filters_are_3_db_down_at_the_cutoff(cutoff):
    assert gain_at(lambda s: s.lowpass(cutoff), cutoff) == pytest.approx(-3.01, abs=0.05)
    assert gain_at(lambda s: s.highpass(cutoff), cutoff) == pytest.approx(-3.01, abs=0.05)
    assert gain_at(lambda s: s.lowpass(cutoff, q=4), cutoff) == pytest.approx(12.04, abs=0.05)


def test_filters_fall_12_db_an_octave():
    low = [gain_at(lambda s: s.lowpass(200), hertz) for hertz in (800, 1600)]
    high = [gain_at(lambda s: s.highpass(2000), hertz) for hertz in (500, 250)]
    assert [low[0] - low[1], high[0] - high[1]] == pytest.approx([12, 12], abs=0.3)


@pytest.mark.parametrize("kind", ["lowpass", "highpass"])
def test_filters_match_scipy(kind):
    expected = signal.sosfilt(
        signal.butter(2, 700, kind, fs=RATE, output="sos"), sound(score("noise", "0 a A4 4 50"))
    )
    assert_allclose(
        sound(score(f"noise effect {kind} cutoff=700", "0 a A4 4 50")), expected, atol=2e-5
    )


@pytest.mark.parametrize("q", [0.2, 0.7071, 20])
def test_a_filters_tail_is_its_fall_of_60_db(q):
    tail = len(heard(IMPULSE.lowpass(100, q)))
    ring = np.abs(heard((IMPULSE >> itmoc.silence(2)).lowpass(100, q)))
    assert -80 < decibels(ring[tail:].max() / ring.max()) < -50


def cookbook_biquad(band, freq, gain, q):
    """Gives the coefficients of Robert Bristow-Johnson's Audio EQ Cookbook."""
    a, angle = 10 ** (gain / 40), 2 * np.pi * freq / RATE
    cos, alpha = np.cos(angle), np.sin(angle) / (2 * q)
    if band == "peak":
        return [1 + alpha * a, -2 * cos, 1 - alpha * a], [1 + alpha / a, -2 * cos, 1 - alpha / a]
    sign, slope = (1 if band == "low" else -1), 2 * a**0.5 * alpha
    top, bottom = a + 1 - sign * (a - 1) * cos, a + 1 + sign * (a - 1) * cos
    return (
        a * np.array([top + slope, 2 * (sign * (a - 1) - (a + 1) * cos), top - slope]),
        [bottom + slope, -2 * (sign * (a - 1) + (a + 1) * cos), bottom - slope],
    )


@pytest.mark.parametrize("band", ["peak", "low", "high"])
@pytest.mark.parametrize(("freq", "gain", "q"), [(60, 12, 0.7071), (900, -9, 4), (15000, 6, 0.3)])
def test_eq_is_the_usual_biquad(band, freq, gain, q):
    dry = sound(score("noise", "0 a A4 2 20"))
    wet = sound(
        score(f"noise effect eq freq={freq} gain={gain}dB q={q} band={band}", "0 a A4 2 20")
    )
    assert_allclose(wet, signal.lfilter(*cookbook_biquad(band, freq, gain, q), dry), atol=2e-5)
    at_freq = gain_at(lambda s: s.eq(freq, gain, q, band), freq)
    assert at_freq == pytest.approx(gain if band == "peak" else gain / 2, abs=0.02)

    slowest = np.abs(np.roots(cookbook_biquad(band, freq, gain, q)[1])).max()
    tail = len(heard(IMPULSE.eq(freq, gain, q, band))) - 1
    assert tail == pytest.approx(np.log(1e-3) / np.log(slowest), abs=1)


def test_an_eqs_gain_must_be_written_in_decibels():
    (error,) = faults(text=score("saw effect eq freq=500 gain=3"))
    assert (error.code, error.fix.text) == ("wrong-unit", "3dB")
    assert (
        "half the sample rate" in faults(text=score("saw effect eq freq=30kHz gain=3dB"))[0].message
    )


@pytest.mark.parametrize("time", [0.2, 1.5, 5])
def test_reverb(time):
    response = heard(IMPULSE.reverb(time, delay=0.05, mix=1)).astype(float)
    assert np.flatnonzero(np.abs(response) > 1e-6)[0] == 2205
    assert np.sum(response**2) == pytest.approx(1, rel=1e-3)
    remaining = 10 * np.log10(np.cumsum(response[::-1] ** 2)[::-1] + 1e-30)
    assert 2 * (np.argmax(remaining < -35) - np.argmax(remaining < -5)) / RATE == pytest.approx(
        time, rel=0.1
    )
    mixed = heard(IMPULSE.reverb(time, delay=0.05, mix=0.25))
    assert_allclose(mixed, 0.25 * response + 0.75 * signal.unit_impulse(len(mixed)), atol=1e-6)


def test_echoes_land_on_their_frames():
    samples = heard(IMPULSE.echo(delay=0.505, decay=0.5, repeats=4))
    frames = [0, 22271, 44541, 66812, 89082]  # 22270.5 a repeat, each rounded on its own.
    assert np.flatnonzero(samples).tolist() == frames
    assert samples[frames].tolist() == [1, 0.5, 0.25, 0.125, 0.0625]


def test_only_a_stretch_feeds_the_echo():
    clicks = itmoc.chord(*(IMPULSE.delay(t) for t in (0, 1, 2)))
    samples = heard(clicks.echo(delay=1.5, decay=0.5, start=1, stop=2))
    assert (np.flatnonzero(samples) / RATE).tolist() == [0, 1, 2, 2.5]


def test_only_a_stretch_feeds_the_flanger():
    dry, wet = sound(score("noise")), sound(score("noise effect flanger start=0.2 stop=0.5"))
    changed = np.flatnonzero(dry != wet) / RATE
    assert (changed[0], changed[-1]) == pytest.approx((0.2, 0.502), abs=0.002)


def test_delay_and_overdrive():
    dry = sound(score())
    assert_allclose(sound(score("sine effect delay time=0.25")), np.pad(dry, (11025, 0))[:RATE])
    assert_allclose(
        sound(score("sine effect overdrive threshold=0.6 drive=2")), np.clip(2 * dry, -0.6, 0.6)
    )


@pytest.mark.parametrize(("time", "delay"), [(0, 0.001), (1, 0.002), (2, 0.003), (4, 0.001)])
def test_the_flangers_first_notch_follows_its_delay(time, delay):
    response = heard((IMPULSE.delay(time) >> itmoc.silence(1)).flanger())[time * RATE :]
    magnitudes = np.abs(np.fft.rfft(response, RATE))[: round(1 / delay)]
    assert magnitudes.argmin() == pytest.approx(1 / (2 * delay), rel=0.01)
    assert magnitudes.min() < 0.02


def test_every_effect_has_a_typical_case():
    assert {effect.split()[0] for effect in TYPICAL} == set(EFFECTS) - {"duck"}


@pytest.mark.parametrize("quality", ["standard", "high"])
@pytest.mark.parametrize("effect", TYPICAL)
def test_the_block_size_changes_nothing(effect, quality):
    other = "instrument b sampler sample=tone.wav root=C4 loop=10,500 pan=1 end"
    text = score(
        f"noise release=0.01 effect {effect}",
        "0 a A4 0.06 50 0.2 a A4 0.05 50 0.1 b D4 0.2 9",
        other,
    )
    graph = itmoc.compile(text=text, tail=True)
    whole = Signal.of_graph(graph, quality).to_array()
    for block in (33, 256, 4099):
        assert_allclose(Signal.of_graph(graph, quality, block).to_array(), whole, atol=2e-6)


@pytest.mark.parametrize("name", [name for name in EFFECTS if name != "duck"])
def test_the_ends_of_every_range_are_finite(name):
    open_ends = {
        "cutoff": 22049.99,
        "freq": 22049.99,
        "repeats": 1000,
        "time": 20,
        "start": 1e9,
        "stop": 1e9,
        "delay": 0.5,
    }

    def ends(spec):
        if spec.kind in ("choice", "channels"):
            return spec.choices or ["tone.wav"]
        highest = open_ends[spec.name] if spec.at_most is None else spec.at_most
        return [f"{end}{spec.unit * spec.needs_unit}" for end in (spec.at_least, highest)]

    specs = params_of(EFFECTS[name]).values()
    rendered = 0
    for values in product(*map(ends, specs)):
        keys = " ".join(f"{spec.name}={value}" for spec, value in zip(specs, values, strict=True))
        try:
            graph = itmoc.compile(text=score(f"square effect {name} {keys}", "0 a A4 0.05 100"))
        except itmoc.CompileError:
            continue  # The values do not go together, and the user is told.
        assert np.isfinite(heard(graph)).all(), keys
        rendered += 1
    assert rendered >= 2


def test_a_reverb_is_different_on_each_side():
    left, right = heard(IMPULSE.pan(0).reverb(mix=1)).T
    assert abs(np.corrcoef(left, right)[0, 1]) < 0.05 and rms(left) == pytest.approx(
        rms(right), rel=0.01
    )


def test_a_long_echo_of_a_short_sound_reads_only_the_taps_that_sound(monkeypatch):
    taps, real = [], DelayLine.tap
    monkeypatch.setattr(DelayLine, "tap", lambda *given: taps.append(given[1]) or real(*given))
    text = score("saw effect echo delay=0.6 decay=0.99 repeats=300", "0 a A3 1/4 5")
    repeats = sound(text, tail=True, rate=8000)
    assert len(taps) <= 2 * 300
    dry = sound(score("saw", "0 a A3 1/4 5"), rate=8000)
    for k in (0, 1, 13, 14, 300):
        assert_allclose(repeats[k * 4800 :][:2000], 0.99**k * dry, atol=1e-7)
