"""`room`, `convolve`, `eq`, `saturate` and `crush` sound the same by every way in and out."""

import attrs
import numpy as np
import pytest
import soundfile
from helpers import RATE, heard, midi, save, score, sound
from numpy.testing import assert_allclose, assert_array_equal

import itmoc
from itmoc.runtime.passes import split_work
from itmoc.runtime.signal import Signal

CASES = [
    ("room time=0.3 damping=0.2", lambda s: s.room(0.3, 0.2)),
    ("convolve file=tone.wav", lambda s: s.convolve("tone.wav")),
    ("convolve file=hall.wav", lambda s: s.convolve("hall.wav")),
    ("eq freq=333.3 gain=-9dB q=3 band=low", lambda s: s.eq(333.3, -9, 3, "low")),
    ("saturate drive=3 mix=0.5", lambda s: s.saturate(3, 0.5)),
    ("crush bits=24 rate=3kHz", lambda s: s.crush(24, 3000)),
]
each_effect = pytest.mark.parametrize("effect", [text for text, _ in CASES])


@pytest.fixture(autouse=True)
def _stereo_response(work):
    soundfile.write("hall.wav", np.random.default_rng(2).uniform(-1, 1, (9000, 2)), 48000)


def piece(effect, passes=1):
    """Each pass takes two seconds, and rings on into the next."""
    return f"""bpm 60
        instrument a saw volume=0.5 effect {effect} end
        instrument b triangle end
        master effect {effect} end
        pattern pass 4 length=8 0 a A3 1 20  1 b E4 2 20  6 a C4 2 20 end
        pattern main 1 0 @pass repeat={passes} end"""


@each_effect
def test_text_json_and_no_passes_keep_the_sound(cli, effect):
    path = save("s.loops", piece(effect))
    expected = heard(path)
    assert_allclose(heard(path, optimize=False), expected, atol=2e-6)
    for name in ("again.loops", "s.json", "s.dot"):
        assert cli(path, "-o", name).status == 0
    assert cli("fmt", path).status == 0
    for name in ("again.loops", "s.json", path):
        assert_allclose(heard(name), expected, atol=2e-6)


@each_effect
def test_an_excerpt_and_a_loop_are_parts_of_the_whole(effect):
    whole = sound(piece(effect, 3))
    for start in (0.251, 2.001, 3.499):
        excerpt = sound(piece(effect, 3), start=start)
        assert_allclose(excerpt, whole[-len(excerpt) :], atol=2e-6)
    assert_allclose(sound(piece(effect), loop=True), whole[2 * RATE : 4 * RATE], atol=2e-6)


@each_effect
def test_splitting_the_work_keeps_the_sound(monkeypatch, effect):
    graph = itmoc.compile(text=piece(effect, 2), tail=True)
    whole = Signal.of_graph(graph).to_array()
    monkeypatch.setattr(split_work, "WORTH_A_CORE", 1)
    for block in (90, 5000):
        assert_allclose(Signal.of_graph(graph, block=block).to_array(), whole, atol=2e-6)


@pytest.mark.parametrize(("effect", "method"), CASES)
def test_a_method_is_its_effect(effect, method):
    expected = sound(score(f"saw effect {effect}", "0 a A3 1 20"), tail=True)
    assert_allclose(heard(method(itmoc.saw("A3", 1, amplitude=0.2))), expected, atol=2e-6)


@pytest.mark.parametrize("effect", ["room", "convolve file=hall.wav", "saturate drive=2"])
def test_a_mix_can_change(effect):
    dry, wet = (sound(score(f"saw effect {effect} mix={mix}", "0 a A3 2 20")).T for mix in (0, 1))
    moved = sound(score(f"saw effect {effect} mix=0", "0 a A3 2 20 0 a mix=1 over=2")).T
    assert_allclose(moved, dry + np.arange(2 * RATE) / (2 * RATE) * (wet - dry), atol=2e-6)


@each_effect
def test_a_patch_may_have_the_effect(effect):
    patches = save("mine.loops", f"instrument piano saw effect {effect} end")
    expected = sound(score(f"saw effect gain gain=5 effect {effect}", "0 a A3 1 4"))
    played = sound(score("gm program=piano", "0 a A3 1 4"), patches=patches)
    in_python = heard(itmoc.gm("A3", 1, program="piano", amplitude=0.04), patches=patches)
    assert played.shape == expected.shape
    if "saturate" not in effect:
        assert_allclose(played, expected, atol=2e-6)
    assert_allclose(in_python[:RATE], played, atol=2e-6)
    assert heard(midi("00 90 45 7f 64 45 00"), patches=patches).shape[1:] == played.shape[1:]


@pytest.mark.parametrize("name", ["Room", "Convolve", "Eq", "Saturate", "Crush"])
def test_a_plugin_keeps_its_name(cli, name):
    kind = attrs.make_class(name, {"size": itmoc.param("")}, (itmoc.Effect,), frozen=True)
    itmoc.register(kind)(lambda effect, context: lambda block, start: block * effect.size)
    path = save("s.loops", score(f"saw effect {name.lower()} size=0.5"))
    assert cli(path, "-o", "s.json").status == 0
    for each in (path, "s.json"):
        assert_array_equal(heard(each), 0.5 * sound(score("saw")))
