"""The newer waves, a layer's keys, shapes and filters mean in Python what they do in a score."""

import numpy as np
import pytest
from helpers import RATE, heard, score, sound
from numpy.testing import assert_allclose

import itmoc
from itmoc import Filter, chipnoise, fm, gm, noise, partials, ramp, sampler, saw, sine, square

PLUCK = Filter("lowpass", cutoff="2500 >200:200ms", q=4)
SAMPLE = {"sample": "tone.wav", "root": "A4"}


@pytest.mark.parametrize(
    ("instrument", "make", "keys"),
    [
        ("fm", fm, {}),
        ('fm ratio=3.5 index="3 >0.2:1s" feedback=0.4', fm, {"ratio": 3.5, "index": "3 >0.2:1s", "feedback": 0.4}),
        ("fm track=-0.5 touch=1", fm, {"track": -0.5, "touch": 1}),
        ("partials", partials, {}),
        ('partials levels="1 0.5" ratios="1 2.76" ring=0.4 fade=2', partials, {"levels": [1, 0.5], "ratios": np.array([1, 2.76]), "ring": 0.4, "fade": 2}),
        ('partials levels="1 -6dB" slope=-9 stiffness=0.001', partials, {"levels": "1 -6dB", "slope": -9, "stiffness": 0.001}),
        ("chipnoise", chipnoise, {}),
        ("chipnoise mode=short", chipnoise, {"mode": "short"}),
        ('square duty="12.5 25 50"', square, {"duty": "12.5 25 50"}),
        ("square duty=10 dc=no", square, {"duty": 10, "dc": False}),
        ("sine level=0.5 shift=-12", sine, {"level": 0.5, "shift": -12}),
        ('sine shift="| 0 4 7" vibrato=0.3', sine, {"shift": "| 0 4 7", "vibrato": 0.3}),
        ('sine level="1 >-60dB:1s" pace=1', sine, {"level": "1 >-60dB:1s", "pace": 1}),
        ('sine level="1 >0:250ms"', sine, {"level": "1 >0:0.5beat"}),
        ('sine level="1 >0:500ms"', sine, {"level": ramp(1, 0)}),
        ('sine level="1 >-40dB:500ms"', sine, {"level": ramp(1, "-40dB")}),
        ("sine lowest=A4 highest=A4", sine, {"lowest": "A4", "highest": itmoc.key(69)}),
        ("saw quality=high unison=5 detune=0.15", saw, {"quality": "high", "unison": 5, "detune": 0.15}),
        ("saw unison=4 width=0.9", saw, {"unison": 4, "width": 0.9}),
        ("saw width=0.9", saw, {"width": 0.9}),
        ('saw filter lowpass cutoff="2500 >200:200ms" q=4', saw, {"filter": PLUCK}),
        ('saw filter bandpass cutoff="400 >4000:500ms"', saw, {"filter": Filter("bandpass", cutoff=ramp(400, 4000))}),
        ("saw filter highpass cutoff=600 poles=4 track=1 touch=0.5 filter notch cutoff=880", saw, {"filter": [Filter("highpass", cutoff=600, poles=4, track=1, touch=0.5), Filter("notch", cutoff=880)]}),
        ("sampler sample=tone.wav root=A4 offset=0.01 reverse=yes", sampler, SAMPLE | {"offset": 0.01, "reverse": True}),
        ("sampler sample=tone.wav root=A4 slices=2", sampler, SAMPLE | {"slices": 2}),
    ],
)  # fmt: skip
def test_a_note_has_the_samples_of_a_score(instrument, make, keys):
    expected = sound(score(instrument, "0 a A4 0.5 60"))
    assert abs(expected).max() > 0.05
    assert_allclose(heard(make("A4", 0.5, amplitude=0.6, **keys)), expected, atol=1e-6)


def test_a_sum_of_notes_is_an_instrument_of_layers():
    text = score('saw filter lowpass cutoff="2500 >200:200ms" q=4 layer sine shift=-12 level=0.5')
    layers = saw("A4", 1, filter=PLUCK) + sine("A4", 1, shift=-12, level=0.5)
    assert_allclose(heard(layers), sound(text), atol=1e-6)


def test_fm_follows_its_formula():
    phase = 2 * np.pi * 200 * np.arange(RATE // 10) / RATE
    expected = np.sin(phase + 1.5 * np.sin(3 * phase))
    assert_allclose(heard(fm(200, 0.1, ratio=3, index=1.5)), expected, atol=1e-4)


def test_a_note_outside_its_range_is_a_rest():
    samples = heard(sine("A4", 0.1, highest="G4"))
    assert len(samples) == 4410 and not samples.any()


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda: Filter("lopass", cutoff=800), "use `lowpass`, `highpass`"),
        (lambda: Filter("lowpass", cutoff=0), "`cutoff` must be"),
        (lambda: Filter("lowpass", cutoff=None), "`cutoff` must be"),
        (lambda: Filter("lowpass", cutoff=800, poles=3), "must be 2 or 4"),
        (lambda: Filter("lowpass", cutoff=ramp(800, -1)), "`cutoff` must be"),
        (lambda: Filter("lowpass", cutoff=ramp(800, None)), "`cutoff` must be"),
        (lambda: Filter("lowpass", cutoff=">800:1s"), "ramp"),
        (lambda: Filter("lowpass", cutoff=800, track=ramp(0, 1)), "takes no ramp"),
        (lambda: saw(440, 1, filter=[Filter("lowpass", cutoff=800, q=100)] * 7), "240 dB"),
        (lambda: saw(440, 1, level="1,0"), "comma"),
        (lambda: saw(440, 1, level=""), "`level`"),
        (lambda: saw(440, 1, level='1" 2'), "`level`"),
        (lambda: saw(440, 1, level=[1, 0]), "`level` must be"),
        (lambda: saw(440, 1, level=float("nan")), "`level` must be"),
        (lambda: saw(440, 1, unison=17), "`unison` must be"),
        (lambda: saw(440, 1, unison=2.5), "`unison` must be"),
        (lambda: saw(440, 1, lowest="C5", highest="C4"), "`highest` is below `lowest`"),
        (lambda: saw(440, 1, lowest="H4"), "is not a pitch"),
        (lambda: saw(440, 1, quality="best"), "`quality` must be"),
        (lambda: square(440, 1, dc="maybe"), "`dc` must be"),
        (lambda: fm(440, 1, feedback=2), "`feedback` must be"),
        (lambda: fm(440, "long", index=ramp(1, 0)), "`seconds` must be"),
        (lambda: fm(440, -1, index=ramp(1, 0)), "`seconds` must be"),
        (lambda: partials(440, 1, levels=[]), "`levels` must be"),
        (lambda: partials(440, 1, levels=0.5), "`levels` must be"),
        (lambda: partials(440, 1, levels=["loud"]), "`levels` must be"),
        (lambda: partials(440, 1, levels=[1, 1], ratios=[1]), "1 ratio but 2 levels"),
        (lambda: chipnoise(440, 1, mode="medium"), "`mode` must be"),
        (lambda: sampler(440, 1, **SAMPLE, offset=9), "`offset` is past the end"),
        (lambda: heard(sampler("C2", 1, **SAMPLE, slices=2)), "has no slice at C2"),
    ],
)
def test_a_bad_value_is_refused_by_name(mistake, words):
    with pytest.raises(itmoc.CompileError) as caught:
        mistake()
    assert words in str(caught.value)


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda: saw(440, 1, filter="lowpass"), "itmoc.Filter"),
        (lambda: saw(440, 1, filter=0), "itmoc.Filter"),
        (lambda: saw(440, 1, cutoff=800), "unexpected keyword argument 'cutoff'"),
        (lambda: gm(440, 1, filter=PLUCK), "takes no `filter`"),
        (lambda: noise(1, level=1, colour=2), "unexpected keyword argument 'colour'"),
    ],
)
def test_a_key_that_does_not_fit_is_a_type_error(mistake, words):
    with pytest.raises(TypeError, match=words):
        mistake()
