"""The rules of ITMO Loops that the model does not cover."""

import numpy as np
import pytest
from helpers import RATE, faults, note_rows, save, score, sound, write_wav
from numpy.testing import assert_allclose, assert_array_equal

import itmoc

RIFF = "pattern riff 2 0 a C4 1 50 2 a E4 1 50 end"


def notes(cli, body, extra=RIFF):
    rows = note_rows(cli, save("s.txt", score("sine", body, extra)))
    return [(row["start"], round(69 + 12 * np.log2(row["frequency"] / 440))) for row in rows]


@pytest.mark.parametrize(
    "text",
    [
        "bpm 60 instrument a sine end pattern main resolution 1 0 a A#4 1 100 end",
        "BPM 60 Instrument a SINE ATTACK=0 END Pattern main Resolution 1 00 a a#4 1.0 100 End",
        "bpm 60#c\ninstrument a sine attack=0#c\nend#c\npattern main 1 0 a Bb4 1 100#c\nend # c",
        "bpm 60 pattern main 1 0 я-1_x A#4 1 100 end instrument я-1_x sine end",
        "bpm 60 instrument 808 sine end pattern 808 1 0 808 A#4 1 100 end pattern main 1 0 @808 end",
        "bpm 60 instrument end sine end pattern end 1 0 end A#4 1 100 end pattern main 1 0 @end end",
        'bpm 60 instrument end sine end pattern main 1 0 end A#4 1\n100 0 end melo "r" 9 end',
        "bpm 60 instrument a sine release = 0 end pattern 808 1 0 a A#4 1 100 end pattern main 1 0 @808 end",
        "bpm\n60\ninstrument\nC4\nsine\nend\npattern\nmain\n1\n0\nC4\nA#4\n1\n100\nend",
    ],
)
def test_spellings_of_one_score(text):
    expected = np.sin(2 * np.pi * 440 * 2 ** (1 / 12) * np.arange(RATE) / RATE)
    assert_allclose(sound(text), expected, atol=1e-6)


@pytest.mark.parametrize("written", ["C#4.wav", "808#1.wav", "a=b.wav", '"my #1; «tone».wav"'])
def test_paths_keep_their_marks(work, written):
    (work / "tone.wav").rename(written.strip('"'))
    assert sound(score(f"sampler sample={written} root=A4"))[25] == pytest.approx(0.5, abs=1e-4)


def test_a_key_goes_to_the_effect_first_and_then_to_the_instrument():
    apart = sound(score("sine envelope=adsr decay=0.3 effect echo delay=0.1 decay=0.5"))
    assert_array_equal(
        sound(score("sine effect echo decay=0.5 decay=0.3 delay=0.1 envelope=adsr")), apart
    )


def test_sample_search_order(work):
    path = save("album/scores/s.txt", score("sampler sample=x.wav root=A4"))
    (error,) = faults(path)
    for folder, level in ((work, 0.1), (work / "album", 0.2), (work / "album/scores", 0.3)):
        assert str(folder / "x.wav") in error.message
        write_wav(folder / "x.wav", np.full(10, level))
        assert itmoc.render(path).samples[0] == pytest.approx(level, abs=1e-4)


def test_times_are_rounded_once():
    nested = "".join(f"pattern p{i + 1} 7 1 @p{i} end " for i in range(70))
    text = f"bpm 61 instrument a square end pattern p0 1 0 a A4 1 9 end {nested} pattern main 1 0 @p70 end"
    assert np.flatnonzero(sound(text))[0] == round(10 * 60 / 61 * RATE)


def test_times_too_fine_for_64_bits_stay_exact():
    half = "0.00001133786848072562358276643990929705"  # Just under half a frame.
    assert sound(score("square", f"{half} a A4 1 50"))[0] == 0.5
    assert sound(score("square", f"{half[:-1]}6 a A4 1 50"))[0] == 0


def test_chords_repeats_and_transposition(cli):
    assert notes(cli, "1 a C4+E4+G4 1 50", "") == [(1, 60), (1, 64), (1, 67)]
    assert notes(cli, "1 @riff repeat=2") == [(1, 60), (2, 64), (2.5, 60), (3.5, 64)]
    assert notes(cli, "0 @riff repeat=2 every=4 transpose=-5") == [
        (0, 55),
        (1, 59),
        (4, 55),
        (5, 59),
    ]
    outer = f"{RIFF} pattern outer 1 0 @riff transpose=2 end"
    assert notes(cli, "0 @outer transpose=12", outer) == [(0, 74), (1, 78)]


def test_melo_in_place(cli):
    path = save("s.txt", score("sine", '2 a melo "(c e-)x2 g< r" 70'))
    rows = note_rows(cli, path)
    assert [row["start"] for row in rows] == [2, 3, 3.5, 4.5, 5]
    assert [row["velocity"] for row in rows] == pytest.approx([70] * 4 + [70 * 10 ** (3 / 20)])
    assert itmoc.compile(path).frames == 7 * RATE


def test_silent_notes_count_towards_the_length_and_empty_patterns_do_not():
    assert (
        len(sound(score("sine", "0 a A4 1 50 2 a A4 1 0 9 @nil", "pattern nil 1 end"))) == 3 * RATE
    )


def test_tail_adds_the_longest_chain():
    other = "instrument b sine effect delay time=0.9 end master effect reverb time=1 delay=0.5 end"
    chain = "sine effect echo delay=0.25 decay=0.5 repeats=4 effect flanger delay=0.1 sweep=0.1"
    text = score(chain, "0 a A4 1 50 0 b A4 1 50", other)
    assert len(sound(text)) == RATE
    assert len(sound(text, tail=True)) == round((1 + 1.2 + 1.5) * RATE)


def test_an_instrument_keeps_its_own_release_mode():
    assert len(sound(score("sine release=1 release_mode=inside"), release_mode="after")) == RATE
    assert len(sound(score("sine release=1 release_mode=after"))) == 2 * RATE
    assert len(sound(score("sine envelope=ad"), release_mode="after")) == RATE


def test_tempo_tuning_and_wave_can_be_overridden():
    assert_allclose(
        sound(score("saw", "0 a A4 30000 100"), bpm=600_000, tuning=220, wave="sine"),
        sound(score(notes="0 a A3 3 100")),
    )


def test_pan():
    mono = sound(score())
    assert_allclose(
        sound(score("sine pan=0.5")),
        np.outer(mono, [np.cos(3 * np.pi / 8), np.sin(3 * np.pi / 8)]),
        atol=1e-6,
    )
    centred = sound(score(extra="instrument b sine pan=-1 end"))
    assert_allclose(centred, np.outer(mono, [0.5**0.5] * 2), atol=1e-6)


def test_master_effects_act_on_the_sum():
    text = score(
        "sine",
        "0 a A4 1 60 0 b A4 1 60",
        "instrument b sine end master effect overdrive threshold=0.7 end",
    )
    assert_allclose(sound(text), np.clip(1.2 * sound(score()), -0.7, 0.7), atol=1e-6)
