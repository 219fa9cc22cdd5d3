"""Text as a person would have written it."""

import re

import numpy as np
import pytest
from helpers import heard, midi, rms, save, score, sound
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from itmoc.cli import main

BEAT = "00 99 24 7f 00 2a 64 32 2a 64 32 26 7f 00 2a 64 32 2a 64 32 ff 01 00 "


def test_a_song(cli):
    conductor = (
        "00 ff 03 03 42 75 73 00 ff 58 04 02 02 18 08 00 ff 51 03 06 8a 1b 84 58 ff 51 03 09 27 c0"
    )
    chord = "00 90 3c 50 00 40 50 81 48 3c 00 00 40 00 "
    keys = "00 c0 04 00 b0 07 7f 00 0a 20 " + chord * 2 + "4b 90 43 7f 19 43 00"
    assert (
        cli(midi(conductor, keys, BEAT * 4), "--emit", "loops").out
        == """bpm 140

instrument piano gm program=electric-piano-1 volume=0.2 pan=-0.508 end
instrument drums gm program=drums volume=0.124 end

master title="Bus" meter=2/4 end

pattern piano-bar-1 resolution 1 length=2
    0 piano C4+E4 2 40
end

pattern piano resolution 4
     0 @piano-bar-1 repeat=2  # bar 1
    19 piano G4 1 100  # bar 3
end

pattern drums-bar-1 resolution 4 length=8
    0 drums kick  "x... ...." 100
    0 drums hat   "x.x. x.x."  62
    0 drums snare ".... x..." 100
end

pattern drums resolution 1
    0 @drums-bar-1 repeat=4  # bar 1
end

pattern master-changes resolution 1
    6 master bpm=100  # bar 4
end

pattern main resolution 1 length=8
    0 @piano
    0 @drums
    0 @master-changes
end
"""
    )


def test_phrases_are_found_after_an_introduction(cli):
    text = cli("-e", "a++ (c++ d++ e++ f++)x6", "--from", "melo", "--emit", "loops").out
    assert "@melody-bars-2-5 repeat=6  # bar 2" in text and text.count("F4") == 1


def test_a_run_of_controller_events_is_a_few_ramps(cli):
    fade = " ".join(f"04 0b {level:02x}" for level in range(126, -1, -1))
    bend = " ".join(f"02 00 {level:02x}" for level in range(65, 128))
    path = midi(f"00 c0 4f 00 90 45 7f 00 e0 00 40 {bend} 32 b0 0b 7f {fade} 32 80 45 00")
    assert cli(path, "-o", "x.loops") == (0, b"", "")
    text = (path.parent / "x.loops").read_text()
    assert text.count("bend=") == 2 and 3 < text.count("volume=") < 10
    before, after = (
        [rms(part) for part in np.array_split(heard(each), 50)] for each in (path, "x.loops")
    )
    assert after == pytest.approx(before, rel=0.06, abs=0.01 * max(before))


def test_velocities_over_100_go_on_the_call(cli):
    text = cli("-e", "c (d e f)/3:1 g#+<<<< r", "--from", "melo", "--emit", "loops").out
    assert "0 @melody velocity=139.33751" in text and re.search("6 melody G#4 +6 +100", text)


@pytest.mark.parametrize(
    "line",
    [
        'a "E5 D C D | E E E:2 | D*4 | G4 A:2 B" 20',
        'a "C4 D E G | -:2 F E" 20',
        'a "C4@40 D@55 . E@40" 100',
        'a "C4+E G3+B C4 D" 20 step=5 gate=80',
    ],
)
def test_a_tune_is_written_as_a_line(cli, line):
    written = line.replace(" step=5", "")
    assert f"    0 {line}" in cli(save("s.txt", score(notes=f"0 {written}")), "--emit", "loops").out


def test_a_tune_whose_notes_overlap_stays_as_notes(cli):
    text = cli(
        save("s.txt", score(notes='0 a "C D E F G A B C" 9 gate=110')), "--emit", "loops"
    ).out
    assert '"' not in text and text.count(" 9\n") == 8


def test_a_line_of_drums_does_not_outlast_the_piece(cli):
    hits = " ".join(f"00 99 24 {level:02x} 19 24 00 4b ff 01 00" for level in (50, 70, 90))
    path = midi(f"{hits} 00 99 24 7f 19 24 00")
    assert cli(path, "-o", "x.loops").status == 0
    assert "kick@" in (path.parent / "x.loops").read_text()
    assert heard("x.loops").shape == heard(path).shape


times = st.sampled_from(["0", "1", "2", "3", "1/2", "1/3", "5/7", "2.001", "6"])
keys = st.sampled_from(["a C4", "a E4>G4", "a C4+G4", "kit kick", "kit hat"])
statements = st.one_of(
    st.tuples(
        times,
        st.sampled_from(['a "C D:3 . E+G F>A"', 'a "[C D E]@50 G3:7 A*2"', 'kit "hat hat@50*3"']),
        st.sampled_from(["20", "20 gate=75", "9 step=1/3 repeat=3", "9 gate=130"]),
    ),
    st.tuples(
        times, keys, times | st.sampled_from(['"x.x-o"', '"xxxx"']), st.sampled_from(["9", "20"])
    ),
    st.tuples(
        times,
        st.sampled_from(
            [
                "a volume=0.5",
                "a pedal=down",
                "a pan=1 over=1",
                "master meter=3/8",
                "master bpm=700 over=2",
            ]
        ),
    ),
)


@given(st.lists(statements, max_size=6), st.integers(1, 12), st.sampled_from(["2", "4", "3", "8"]))
def test_any_score_sounds_the_same_as_its_text(body, repeat, length):
    pattern = f"pattern p 2 length={length} {' '.join(' '.join(each) for each in body)} end"
    text = score(
        "saw", f"1 @p repeat={repeat}", f"instrument kit gm program=drums end {pattern}"
    ).replace("bpm 60", "bpm 900")
    assert (
        main([str(save("s.txt", text)), "-o", "x.loops"])
        == main(["fmt", "--check", "x.loops"])
        == 0
    )
    assert_allclose(heard("x.loops", rate=8000), sound(text, rate=8000), atol=1e-5)


def test_a_bend_between_two_strikes_of_one_key_keeps_their_phases(cli):
    bend = " ".join(f"02 00 {level:02x}" for level in range(65, 128))
    path = midi(f"00 c0 4f 00 b0 40 7f 00 90 45 7f 00 e0 00 40 {bend} 09 90 45 7f 64 b0 7b 00")
    assert cli(path, "-o", "x.loops").status == 0
    assert rms(heard("x.loops")[-11025:]) == pytest.approx(rms(heard(path)[-11025:]), abs=0.002)


def test_a_bend_for_each_note_stays_a_step(cli):
    notes = " ".join(f"00 e0 00 {0x41 + step:02x} 00 90 45 7f 0a 45 00" for step in range(12))
    text = cli(midi(f"00 b0 65 00 00 64 00 00 06 10 {notes}"), "--emit", "loops").out
    assert text.count("bend=") == 12 and "over=" not in text


def test_another_wave_is_written_out(cli):
    path = midi("00 b0 0a 20 00 90 45 7f 32 e0 00 60 32 80 45 00")
    assert cli(path, "--wave", "square", "-o", "x.loops").status == 0
    assert_allclose(heard("x.loops"), heard(path, wave="square"), atol=1e-4)
    assert "instrument piano square" in (path.parent / "x.loops").read_text()
