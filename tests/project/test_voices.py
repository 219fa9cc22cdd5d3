"""Each key of a voice, measured from the sound against its formula."""

import json

import numpy as np
import pytest
from generated import layered_score
from helpers import (
    RATE,
    cents,
    decibels,
    faults,
    heard,
    pitch,
    pitch_along,
    rms,
    save,
    score,
    sound,
    write_wav,
)
from numpy.testing import assert_allclose
from scipy.signal import bilinear, freqz
from scipy.special import jv

import itmoc
from itmoc.ir.nodes import Source
from itmoc.runtime.signal import Signal
from itmoc.runtime.voices.tones import Tones

T = np.arange(RATE) / RATE
C4 = 440 * 2 ** (-9 / 12)
DC = "square duty=100"
"""A wave that is +1 on every frame, so that its sound is its level."""


def amplitude(samples, hertz):
    """The amplitude of one sine in a sound, under a Hann window."""
    window = np.hanning(len(samples))
    turns = np.exp(-2j * np.pi * hertz * np.arange(len(samples)) / RATE)
    return 2 * abs((samples * window) @ turns) / window.sum()


@pytest.mark.parametrize(
    ("level", "expected"),
    [
        ("-6dB", np.full(RATE, 10 ** (-6 / 20))),
        ('"1 >0:1s"', 1 - T),
        ('"1 >-60dB:0.5"', 10 ** (-3 * np.minimum(2 * T, 1))),
        ('"0 >0dB:1s"', 10 ** (-96 * (1 - T) / 20)),
        ('"1 0.5 0.25"', np.select([T < 1 / 60, T < 2 / 60], [1, 0.5], 0.25)),
        ('"0 | >1:0.1 >0:0.1"', 1 - abs(T % 0.2 - 0.1) * 10),
        ('"1:1/2beat 0.5"', np.where(T < 0.5, 1, 0.5)),
    ],
)
def test_a_level_follows_its_shape_on_every_frame(level, expected):
    assert_allclose(sound(score(f"{DC} level={level}")), expected, atol=2e-6)


def test_a_shape_starts_with_each_note_and_runs_through_its_release():
    text = score(f'{DC} level="1 >0:1s" release=0.5 release_mode=after', "1 a A4 0.5 100")
    assert_allclose(sound(text)[RATE:], (1 - T) * np.minimum(1, 2 - 2 * T), atol=2e-6)


def test_pace_hurries_high_notes():
    played = sound(score(f'{DC} level="1 >0:1s" pace=0.5', "0 a C6 1 100"))
    assert_allclose(played, np.maximum(1 - 2 * T, 0), atol=2e-6)


def test_a_shift_is_within_a_cent():
    assert cents(pitch(sound(score("sine shift=-4.5"))), 440 * 2 ** (-4.5 / 12)) < 0.01
    along = pitch_along(sound(score('sine shift="0 >12:1s" bend=1')))
    assert cents(along, 440 * 2 ** (T[:-1] + 1 / 12))[3000:-3000].max() < 1
    steps = sound(score('sine shift="| 0:0.25 4:0.25 7:0.25"')).reshape(4, -1)
    assert (
        max(cents(pitch(x), 440 * 2 ** (n / 12)) for x, n in zip(steps, (0, 4, 7, 0), strict=True))
        < 1
    )


@pytest.mark.parametrize("copies", [2, 3, 8])
def test_unison_copies_have_their_pitch_phase_and_pan(copies):
    k = np.arange(copies)[:, None]
    place = 2 * k / (copies - 1) - 1
    phases = 440 * 2 ** (0.3 * place / 12) * T + k * (k + copies % 2) / (2 * copies)
    waves, angle = np.sin(2 * np.pi * phases) / np.sqrt(copies), (0.8 * place + 1) * np.pi / 4
    keys = f"sine unison={copies} detune=0.3"
    assert_allclose(sound(score(keys)), waves.sum(0), atol=2e-4)
    sides = [(waves * side(angle)).sum(0) for side in (np.cos, np.sin)]
    assert_allclose(sound(score(f"{keys} width=0.8")).T, sides, atol=2e-4)


def test_a_layer_plays_only_its_range_under_the_first_envelope():
    text = score(f"{DC} level=0 attack=1 layer {DC} lowest=C4 highest=D4", "0 @p")
    for note, gain in (("B3", 0), ("C4", 1), ("D4", 1), ("D#4", 0)):
        assert_allclose(sound(text.replace("@p", f"a {note} 1 100")), gain * T, atol=2e-6)


def response(kind, cutoff, q, hertz):
    """The gain of a two-pole filter, by SciPy's bilinear transform."""
    w = 2 * RATE * np.tan(np.pi * cutoff / RATE)
    top = {"lowpass": [w * w], "highpass": [1, 0, 0], "bandpass": [w / q, 0]}
    b, a = bilinear(top.get(kind, [1, 0, w * w]), [1, w / q, w * w], RATE)
    return abs(freqz(b, a, [hertz], fs=RATE)[1][0])


@pytest.mark.parametrize("kind", ["lowpass", "highpass", "bandpass", "notch"])
@pytest.mark.parametrize("poles", [2, 4])
def test_a_moving_filter_is_a_fixed_one_at_each_moment(kind, poles):
    keys = f'cutoff="8kHz >250:10s" q="1 >3:10s" poles={poles}'
    played = sound(score(f"sine filter {kind} {keys}", "0 a A6 10 100"))
    for t in (0.5, 2, 3.5, 5.5, 7, 9.5):
        cutoff, middle = 8000 * 2 ** (-t / 2), round(t * RATE)
        stages = (1 + t / 5, 0.7071)[: poles // 2]
        expected = np.prod([response(kind, cutoff, q, 1760) for q in stages])
        assert abs(decibels(amplitude(played[middle - 300 : middle + 300], 1760) / expected)) < 0.3


@pytest.mark.parametrize(
    ("keys", "cutoff"),
    [
        ("cutoff=300 track=1", 300 * 440 / C4),
        ("cutoff=900 touch=1", 900 * 10 ** (-10 / 20)),
        ("cutoff=900kHz q=0.1", 0.45 * RATE),
    ],
)
def test_a_cutoff_follows_the_note(keys, cutoff):
    played = sound(score(f"sine filter highpass {keys}", "0 a A4 1 30"))[RATE // 2 :]
    expected = 0.3 * response("highpass", cutoff, 0.1 if "q=" in keys else 0.7071, 440)
    assert abs(decibels(amplitude(played, 440) / expected)) < 0.05


def test_each_note_takes_a_changed_key_at_its_start():
    played = sound(score("square duty=10", "0 a A2 1 100 1 a A2 1 100 0 a duty=90 over=2"))
    assert_allclose(played.reshape(2, -1).mean(1), [-0.8, 0], atol=0.003)


def test_a_duty_has_a_shape_and_can_lose_its_mean():
    keys = 'square duty="10:0.5 75"'
    assert_allclose(sound(score(keys)).reshape(2, -1).mean(1), [-0.8, 0.5], atol=0.01)
    assert_allclose(sound(score(f"{keys} dc=no")).reshape(2, -1).mean(1), 0, atol=0.01)


@pytest.mark.parametrize("index", [0.5, 2.405, 6])
def test_the_sidebands_of_fm_are_bessel_functions(index):
    played = sound(score(f"fm ratio=0.05 index={index}", "0 a A6 1 100"))
    orders = np.arange(-9, 10)
    levels = [amplitude(played, 1760 + 88 * order) for order in orders]
    assert_allclose(levels, abs(jv(orders, index)), atol=2e-4)


def test_the_feedback_of_fm_is_the_bessel_series_of_keplers_equation():
    n = np.arange(1, 200)[:, None]
    modulator = (2 * jv(n, 0.6 * n) / (0.6 * n) * np.sin(2 * np.pi * n * 880 * T)).sum(0)
    played = sound(score('fm ratio=2 index="2" feedback=0.6'))
    assert_allclose(played, np.sin(2 * np.pi * 440 * T + 2 * modulator), atol=5e-4)


def test_partials_have_their_pitch_level_and_decay():
    keys = 'partials levels="1 -6dB" ratios="0.5 2" slope=-9 stiffness=0.001 ring=2 fade=0.5'
    r = np.array([0.5, *range(2, 129)])[:, None]
    levels = np.where(r < 2, 1, 10 ** ((-6 - 9 * np.log2(r / 2)) / 20))
    hertz = 440 * r * np.sqrt(1 + 0.001 * r * r)
    waves = levels * np.sin(2 * np.pi * hertz * T) * 10 ** (-3 * T * r**0.5 / 2)
    assert_allclose(sound(score(keys)), (waves * (hertz < RATE / 2)).sum(0), atol=2e-4)


def test_short_chip_noise_is_in_tune_and_long_is_not():
    def repeats(mode):
        played = sound(score(f"chipnoise mode={mode}", "0 a A2 1 100"), rate=110 * 400)
        assert set(played) == {-1, 1}
        return np.mean(played[400:] == played[:-400])

    assert repeats("short") == 1 and repeats("long") < 0.6


def test_a_sampler_skips_reverses_slices_and_fits_the_beat():
    ramp = np.arange(8820) / 8820
    write_wav("ramp.wav", ramp)

    def played(keys, note="C4"):
        return sound(score(f"sampler sample=ramp.wav root=C4 {keys}", f"0 a {note} 1 100"))

    assert_allclose(played("offset=50ms")[:6615], ramp[2205:], atol=1e-4)
    assert_allclose(played("reverse=yes")[:8820], ramp[::-1], atol=1e-4)
    assert_allclose(played("beats=1")[:-10], T[:-10], atol=1e-4)
    assert_allclose(played("slices=4", "D4")[:2300], [*ramp[4410:6615], *[0] * 95], atol=1e-4)


def test_a_layer_of_high_quality_has_no_aliases():
    def alias(keys):
        return amplitude(sound(score(f"saw {keys}", "0 a A7 1 100")), RATE - 7 * 3520)

    assert alias("") > 0.05 and alias("quality=high") < 1e-4


@pytest.mark.parametrize("seed", range(12))
def test_a_generated_score_is_the_same_by_every_road(cli, seed):
    path = save("s.loops", layered_score(seed))
    graph, expected = itmoc.compile(path), heard(path)
    close = {"atol": 1e-5 * max(1, abs(expected).max())}
    for block in (1000, 4096):
        assert_allclose(Signal.of_graph(graph, block=block).to_array(), expected, **close)
    assert_allclose(heard(path, optimize=False), expected, **close)
    for name in ("again.loops", "s.json", "s.dot", "s.mid"):
        assert cli(path, "-o", name).status == 0
    assert cli("fmt", path).status == 0
    for name in ("again.loops", "s.json", path):
        assert_allclose(heard(name), expected, **close)
    part = heard(path, start=0.11)
    assert_allclose(part, expected[-len(part) :], **close)


@pytest.mark.parametrize("seed", range(12))
def test_a_loop_of_a_generated_score_is_its_late_pass(seed):
    lines = layered_score(seed).replace("bpm 301", "bpm 240").splitlines()
    once = "\n".join(line for line in lines if "over=" not in line)
    once = once.replace("main resolution 4", "once resolution 4 length=8")
    thrice = sound(f"{once} pattern main 1 0 @once repeat=3 end")
    loop = sound(f"{once} pattern main 1 length=2 0 @once end", loop=True)
    assert_allclose(loop, thrice[RATE // 2 : RATE], atol=1e-5 * max(1, abs(loop).max()))


def test_notes_that_are_alike_are_computed_once(monkeypatch):
    started, start = [], Tones.start
    monkeypatch.setattr(Tones, "start", lambda *args: started.append(args[1]) or start(*args))
    keys = 'saw unison=3 level="1 >0.5:1s" filter lowpass cutoff="2500 >200:0.2" touch=1 layer fm'
    notes = " ".join(f"{n} a A2 {0.2 + n / 100} {48 + n % 5}" for n in range(50))
    assert sound(score(keys, notes)).any()
    assert len(started) == 2 and all(isinstance(each, Source) for each in started)


@pytest.mark.parametrize(
    ("keys", "limits"),
    [
        ("sine" + " layer sine" * 20, {"notes": 20}),
        ("saw unison=16", {"notes": 15}),
        ("saw unison=16", {"polyphony": 15}),
        ("partials slope=-6", {"voice_seconds": 15}),
        (f'sine level="{"1 0 " * 50}"', {"notes": 20}),
    ],
)
def test_the_limits_count_every_part_of_a_voice(keys, limits):
    assert faults(text=score(keys), limits=itmoc.Limits(**limits))[0].code == "limit-exceeded"
    assert itmoc.compile(text=score(), limits=itmoc.Limits(**limits))


@pytest.mark.parametrize("note", ["C-1", "G9"])
@pytest.mark.parametrize(
    "keys",
    [
        'saw filter lowpass cutoff="| 1:1ms 1000kHz:1ms" q="| 100:2ms 0.1:1ms" poles=4',
        'noise filter bandpass cutoff="| 20:0.0014 20kHz:0.0015" q=100',
        "saw filter notch cutoff=1 q=100 track=-4 touch=-4",
        'sine level="0 >-600dB:0 >60dB:1e-9 | 0:1e-30 1000:1e-30" pace=4',
        'saw shift="| 132:1e-9 >-132:1e-9" unison=16 detune=132 quality=high',
        'fm ratio=1000 index="0 >1000:1e9" feedback=1 track=4 touch=-4',
        'partials levels="1000" slope=12 stiffness=100 ring=1e-6 fade=-4 pace=-4',
        'partials levels="1 1" ratios="0.001 1000" ring=1e9 fade=10 shift="0 >132:0.1"',
        'chipnoise shift="132 >-132:0.1"',
    ],
)
def test_no_extreme_gives_a_nan(keys, note):
    assert np.isfinite(sound(score(keys, f"0 a {note} 0.3 0.001"))).all()


@pytest.mark.parametrize(
    ("keys", "version"),
    [
        ("saw layer sine shift=-12 level=0.5", 1),
        ("saw unison=2", 3),
        ('square duty="25 50"', 3),
        ('sine shift="0 1"', 3),
        ("square dc=no", 3),
        ("fm", 3),
    ],
)
def test_json_has_the_oldest_version_that_holds_the_voice(cli, keys, version):
    assert json.loads(cli("-e", score(keys), "--emit", "json").out)["version"] == version


def test_no_new_word_is_reserved():
    names = ("bus", "filter", "layer", "send")
    text = "".join(
        f"instrument {name} sine end pattern {name} 1 0 {name} A4 1 25 end " for name in names
    )
    calls = " ".join(f"0 @{name} 0 {name} volume=1" for name in names)
    played = sound(f"bpm 60 {text} master title=bus artist=send end pattern main 1 {calls} end")
    assert rms(played) == pytest.approx(0.5**0.5, abs=1e-4)
