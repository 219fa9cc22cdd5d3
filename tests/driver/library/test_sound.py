import base64
import inspect
import io
import re
from functools import reduce
from operator import rshift

import numpy as np
import pytest
import soundfile
from helpers import EFFECTS, RATE, WAVES, cents, heard, pitch, read_wav, save, score, sound
from numpy.testing import assert_allclose, assert_array_equal

import itmoc
from itmoc import chord, silence, sine, square
from itmoc.ir.declarations.base import params_of
from itmoc.ir.declarations.envelopes import ENVELOPES


def test_render_takes_a_path_text_or_graph():
    path = save("s.txt", score("sine effect gain gain=2"))
    audio = itmoc.render(path)
    assert (audio.rate, audio.samples.dtype, audio.samples.shape) == (RATE, np.float32, (RATE,))
    assert audio.samples.max() == pytest.approx(2, abs=1e-4)
    assert_array_equal(heard(itmoc.compile(text=path.read_text())), audio.samples)
    assert all(hasattr(itmoc, name) for name in itmoc.__all__)


@pytest.mark.parametrize(
    "call",
    [lambda: itmoc.render(), lambda: itmoc.render(5), lambda: itmoc.compile(text="", speed=1)],
)
def test_wrong_calls(call):
    with pytest.raises(TypeError):
        call()


def test_a_song():
    lead = sine("A4", 1.5, amplitude=0.5).adsr(attack=0.02, decay=0.1, sustain=0.6, release=0.3)
    stab = chord(square("C4", 1), square(329.63, 1)).gain(0.3).lowpass(5000)
    (lead.echo(delay=0.2, decay=0.5, repeats=3) >> silence(0.5) >> stab).save("song.wav")
    frames = read_wav("song.wav")
    assert len(frames) == pytest.approx(3 * RATE, abs=50)
    assert (
        cents(pitch(frames[round(1.6 * RATE) : 2 * RATE]), 440) < 1
    )  # The echo, under the silence.
    assert np.abs(frames[2 * RATE :]).max() > 0.6 * 32767


@pytest.mark.parametrize(
    ("catalog", "home"),
    [
        (EFFECTS, itmoc.Sound),
        (ENVELOPES, itmoc.Sound),
        (WAVES, itmoc),
    ],
)
def test_the_library_has_every_key_of_the_language(catalog, home):
    for name, kind in catalog.items():
        parameters = inspect.signature(getattr(home, name)).parameters
        for key, spec in params_of(kind).items():
            default = inspect.Parameter.empty if spec.required else spec.default
            if (name, key) == ("gain", "gain"):
                default = None  # `db=` may stand for it.
            elif spec.choices == ("yes", "no"):
                default = default == "yes"
            assert parameters[key].default == ("inside" if key == "release_mode" else default)


def test_a_sound_is_the_same_as_its_score():
    piece = (
        square("A4", 1, duty=20)
        .ar(0.1, 0.2, release_mode="after")
        .flanger()
        .highpass(200)
        .reverb(0.3)
        .pan(0.4)
    )
    keys = "duty=20 attack=0.1 release=0.2 release_mode=after pan=0.4"
    text = score(f"square {keys} effect flanger effect highpass cutoff=200 effect reverb time=0.3")
    assert_allclose(heard(piece), sound(text, tail=True), atol=1e-6)


def test_a_sound_is_the_same_wherever_it_is_placed():
    part = sine(440, 0.5).tremolo(3.3, 1).echo(0.1, 0.5, start=0.2).ad(0.1)
    assert_allclose(heard(silence(2) >> part), np.pad(heard(part), (2 * RATE, 0)), atol=1e-6)


def test_a_delay_moves_what_follows_and_a_tail_does_not():
    assert (sine(440, 1).delay(0.5) >> sine(440, 1)).seconds == 2.5
    assert len(heard(sine(440, 1).delay(0.5))) == 1.5 * RATE
    assert len(heard(sine(440, 1).echo(3, 0.5) >> sine(440, 1))) == 4 * RATE
    assert len(heard(silence(1).gain(2) >> chord())) == RATE


def test_an_envelope_spans_a_whole_sequence():
    level = square(1, 1, duty=100)
    assert_allclose(heard((level >> level).ad()), 1 - np.arange(2 * RATE) / (2 * RATE), atol=1e-6)
    ringing = heard(chord(level, level).ar(release=1, release_mode="after"))
    assert ringing[round(1.5 * RATE)] == pytest.approx(1)


def test_a_release_rings_after_an_effect_too():
    level = square(1, 1, duty=100)
    samples = heard((level >> level).gain(0.5).delay(1).ar(release=1, release_mode="after"))
    expected = np.interp(np.arange(4 * RATE), np.array([1, 3, 4]) * RATE, [0.5, 0.5, 0], left=0)
    assert_allclose(samples, expected, atol=1e-6)


def test_pan_on_stereo_is_a_balance():
    wide = itmoc.load(np.array([[0.5, -0.1]]))
    assert_allclose(heard(wide.pan(0)), [[0.5, -0.1]], atol=1e-6)
    assert_allclose(
        heard(sine(440, 0.1).pan(0).pan(0.6)), heard(sine(440, 0.1).pan(0.6)), atol=1e-6
    )


def test_notes_share_their_recording():
    notes = [itmoc.sampler(220 + i, 0.1, sample=np.ones(99), root=220) for i in range(3)]
    nodes = itmoc.compile(chord(*notes)).nodes
    assert len({id(node.wave.sample) for node in nodes[:3]}) == 1


def test_a_loaded_file_is_not_saved_over():
    soundfile.write("wide.wav", np.zeros((9, 2)), RATE)
    for name in ("tone.wav", "wide.wav"):
        with pytest.raises(itmoc.CompileError, match="is an input"):
            itmoc.load(name).save(name)


def test_long_chains_and_huge_ones():
    assert len(heard(reduce(rshift, [sine(440, 0.001)] * 5000))) == 5 * RATE
    with pytest.raises(itmoc.CompileError, match="limit"):
        itmoc.compile(reduce(lambda s, _: chord(s, s), range(60), sine(440, 1)))


def test_recordings():
    tone = soundfile.read("tone.wav", dtype="float32")[0]
    with open("tone.wav", "rb") as file:
        for source in (
            "tone.wav",
            file.read(),
            tone,
            itmoc.render(itmoc.load(tone)),
            read_wav("tone.wav").astype(np.int16),
        ):
            assert_array_equal(heard(itmoc.load(source)), tone)
    stereo = np.stack([tone, -tone / 2], axis=1)
    assert_array_equal(heard(itmoc.load(stereo)), stereo)
    assert len(heard(itmoc.load(tone, rate=22050))) == 4000
    assert (
        cents(pitch(heard(itmoc.sampler("A5", 1, sample=tone, root="A4", loop=(0, 1999)))), 882) < 1
    )


def test_a_sound_keeps_its_own_copy_of_an_array():
    array = np.ones(9, np.float32)
    piece = itmoc.load(array)
    array[:] = 0
    assert heard(piece).tolist() == [1] * 9


def test_bytes_and_the_notebook_player():
    piece = sine(np.float32(440), np.float64(0.1))
    assert soundfile.info(io.BytesIO(piece.to_bytes("flac"))).frames == 4410
    assert (
        base64.b64decode(re.search(r'<audio .*base64,(.*)"', piece._repr_html_())[1])
        == piece.to_bytes()
    )


@pytest.mark.parametrize(
    "build",
    [
        lambda: sine("H4", 1), lambda: sine(440, -1), lambda: sine(440, float("nan")),
        lambda: square(440, 1, duty=101), lambda: sine(440, 1).pan(2), lambda: sine(440, 1).gain("x"),
        lambda: sine(440, 1).lowpass(30000).to_bytes(), lambda: sine(440, 1).save("x.loops"),
        lambda: itmoc.load("nope.wav"), lambda: itmoc.load(b"junk"), lambda: itmoc.load(np.array([np.nan])),
        lambda: itmoc.load(np.array([1, 2])), lambda: itmoc.load(np.zeros((2, 999))), lambda: sine(440, 1).echo(1e9, 1).to_bytes(),
    ],
)  # fmt: skip
def test_bad_values(build):
    with pytest.raises(itmoc.CompileError):
        build()


@pytest.mark.parametrize(
    "wrap", [lambda x: x, chord, lambda x: x.gain(1), lambda x: silence(0) >> x]
)
def test_an_inner_envelope_is_not_stretched_by_an_outer_release(wrap):
    samples = heard(wrap(square(1, 1, duty=100)).ad().ar(release=1, release_mode="after"))
    assert_allclose(samples, np.maximum(0, 1 - np.arange(2 * RATE) / RATE), atol=1e-6)


def test_an_ad_note_shorter_than_its_attack_only_rises_and_gets_a_warning():
    audio = itmoc.render(square(1, 0.5, duty=100).ad(attack=1))
    assert_allclose(audio.samples, np.arange(RATE // 2) / RATE, atol=1e-6)
    assert [each.code for each in audio.diagnostics] == ["cut-attack"]
