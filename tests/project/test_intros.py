"""A loop with an intro, followed by its marks, against the piece written out pass after pass."""

import json
import re
import subprocess
from pathlib import Path

import mido
import mutagen
import numpy as np
import pytest
import soundfile
import tiny_banks
from helpers import RATE, faults, heard, midi, needs, pitch, read_wav, save, score, sound
from numpy.testing import assert_allclose, assert_array_equal

import itmoc
from itmoc.output import playback

SHORT = "bpm 60 instrument a sine release=0.25 release_mode=after end pattern main 1 loop_from=1 "
SHORT += "0 a A3 1 50  1 a A5 2 50 end"
"""A second of intro and a loop of two, in which a release takes a quarter second to settle."""
SHORT_LOOP = range(round(1.25 * RATE), round(3.25 * RATE))


def piece(a, master, opening, changes, passes):
    """An intro of 1.5 s and passes of 1 s, the last note of each reaching into what follows."""
    return f"""bpm 60
        instrument a {a} end
        instrument b triangle pan=0.5 effect echo delay=0.4 decay=0.5 repeats=2 end
        master {master} end
        pattern pass 4 length=4 0 a A3 1 30  1 b E4 2 20  3 a C4>G4 2.5 30 {changes} end
        pattern main 4 length={6 + 4 * passes} loop_from=6
            0 b C3 2 25  2 a D5 7 20 {opening}  6 @pass repeat={passes}
        end"""


def marks_of(path):
    """The frames that a file marks as its loop, as libsndfile or mutagen reads them."""
    if path.endswith(".wav"):
        first, last = re.search(
            r"Start : +(\d+) +End : +(\d+)", soundfile.info(path).extra_info
        ).groups()
        return range(int(first), int(last) + 1)
    (start,), (length,) = (mutagen.File(path)[name] for name in ("LOOPSTART", "LOOPLENGTH"))
    return range(int(start), int(start) + int(length))


def followed(path, frames):
    samples, loop = read_wav(path), marks_of(path)
    assert loop.stop == len(samples)
    return np.concatenate([samples, *[samples[loop.start :]] * (frames // len(loop))])[:frames]


@pytest.mark.parametrize(
    ("a", "master", "opening", "changes"),
    [
        ("sine", "", "", ""),
        ("saw release=2.5 release_mode=after", "", "", ""),
        ("saw release=6.5 release_mode=after volume=0.5", "", "", ""),
        ("sine effect echo delay=0.7 decay=0.7 repeats=7", "", "", ""),
        ("sine effect reverb time=4 mix=0.8", "effect room time=2", "", ""),
        ("sine effect delay time=2.3", "", "", ""),
        ("saw effect lowpass cutoff=100 q=60 volume=0.1", "effect highpass cutoff=5", "", ""),
        ("square volume=4", "effect compressor release=0.5 effect limiter ceiling=0.2", "", ""),
        ("saw", "effect reverb", "0 a pan=1 over=3", "0 a volume=1 pan=-1  1 a volume=0.2 pan=1 over=2"),
        ("saw effect lowpass cutoff=300", "", "", "0 a cutoff=3000 over=2  2 a cutoff=300 over=2"),
        ("sine", "", "2 a bend=-3 over=2", "0 a bend=0  1 a bend=2 over=1"),
        ("sine", "", "0 master bpm=120  6 master bpm=60", "2 master bpm=30  3 master bpm=60"),
        ('saw unison=3 filter lowpass cutoff="2500 >200:0.5" layer noise level=0.1', "", "", ""),
        ("saw effect duck by=b release=0.2", "", "", ""),
        ("saw send hall", "end bus hall effect room time=3 mix=1", "", "1 a hall.gain=0 2 a hall.gain=1"),
        ("gm program=piano", "", "", ""),
        ("soundfont file=bank.sf2 effect reverb", "", "", ""),
    ],
)  # fmt: skip
def test_followed_by_its_marks_it_is_the_piece_played_on(cli, a, master, opening, changes):
    save("bank.sf2", tiny_banks.one_zone({38: 1200}))
    # A swept filter moves in steps, and passes are alike only if each is a whole number of those.
    rate = 32768 if "cutoff" in changes else RATE
    once, written_out = (piece(a, master, opening, changes, passes) for passes in (1, 24))
    assert cli(save("loop.loops", once), "--loop", "--rate", rate).status == 0
    assert cli(save("long.loops", written_out), "--rate", rate).status == 0
    played_on = read_wav("long.wav")[: 22 * rate]
    assert np.abs(played_on).max() > 1000 and marks_of("loop.wav").stop < 20 * rate
    assert_allclose(followed("loop.wav", len(played_on)), played_on, atol=4)


def test_the_file_is_no_longer_than_its_tails_need(cli):
    assert cli(save("s.loops", SHORT), "--loop").status == 0
    assert marks_of("s.wav") == SHORT_LOOP
    assert len(sound(SHORT.replace("after", "inside"), loop=True)) == 3 * RATE


def test_the_mark_does_nothing_without_loop_or_in_a_call():
    plain = SHORT.replace("loop_from=1", "")
    assert_array_equal(sound(SHORT), sound(plain))
    called = SHORT.replace("main", "part") + " pattern main 1 0 @part end"
    assert_array_equal(sound(called, loop=True), sound(plain, loop=True))


def test_each_pass_starts_from_the_values_at_the_mark():
    text = score("square duty=100", "0 a A4 1 50  1 a A4 2 50  0.5 a volume=0.5  2 a volume=0.25")
    text = text.replace("main 1", "main 1 loop_from=1").replace(
        "duty=100", "duty=100 effect delay time=1"
    )
    levels = sound(text, loop=True)[RATE // 4 :: RATE // 2]
    assert_array_equal(levels, [0, 0, 0.25, 0.25, 0.125, 0.125, 0.25, 0.25])


def test_an_effect_gets_whole_cycles_in_the_part_that_repeats():
    text = score(
        "square duty=100 effect tremolo freq=2.6 depth=0.5", "0 a A4 0.7 100 then a A4 2 100"
    )
    samples = sound(text.replace("main 1", "main 1 loop_from=0.7"), loop=True)
    t = np.arange(len(samples)) / RATE
    assert_allclose(samples, 0.5 + 0.5 * np.sin(2 * np.pi * 2.5 * t), atol=1e-5)


def test_stems_and_solos_have_the_marks_of_the_mix(cli):
    path = save("s.loops", piece("saw effect reverb time=3", "", "", "", 1))
    assert cli(path, "--loop", "--stems", "stems").status == 0
    assert cli(path, "--loop", "--solo", "b", "-o", "b.wav").status == 0
    assert len(set(map(marks_of, ["s.wav", "b.wav", "stems/a.wav", "stems/b.wav"]))) == 1
    assert_allclose(read_wav("stems/a.wav") + read_wav("stems/b.wav"), read_wav("s.wav"), atol=2)


@pytest.mark.parametrize("title", ["", "Theme", "𝄞" * 1000], ids=["none", "short", "long"])
@pytest.mark.parametrize("path", ["s.ogg", "s.flac"])
def test_ogg_and_flac_have_the_marks_beside_their_tags(cli, path, title):
    tags = f' master title="{title}" artist="{title}" end' if title else ""
    source = save("s.loops", SHORT.replace("end", "end" + tags, 1))
    assert cli(source, "--loop", "-o", path).status == 0
    assert marks_of(path) == SHORT_LOOP
    expected = {"loopstart", "looplength", *(["title", "artist"] if title else [])}
    assert set(mutagen.File(path).keys()) - {"encoder"} == expected
    assert_allclose(soundfile.read(path)[0], sound(SHORT, loop=True), atol=0.1)


@needs("ffprobe")
@pytest.mark.parametrize("path", ["s.ogg", "s.flac"])
@pytest.mark.parametrize(("mark", "loop"), [("loop_from=1", SHORT_LOOP), ("", range(3 * RATE))])
def test_ffprobe_finds_the_marks(path, mark, loop):
    itmoc.render(text=SHORT.replace("loop_from=1", mark), loop=True).save(path)
    command = ["ffprobe", "-v", "warning", "-show_format", "-show_streams", path]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    assert f"TAG:LOOPSTART={loop.start}\n" in run.stdout and not run.stderr
    assert f"TAG:LOOPLENGTH={len(loop)}\n" in run.stdout


def test_mp3_warns_that_it_has_no_marks(cli):
    run = cli(save("s.loops", SHORT), "--loop", "-o", "s.mp3")
    assert run.status == 0 and "unmarked-loop" in run.err and ".ogg" in run.err
    assert not cli("s.loops", "-o", "s.mp3").err


def test_play_follows_the_marks(cli, monkeypatch):
    played = []
    monkeypatch.setattr(playback, "play", lambda signal, _: played.append(signal.to_array()))
    assert cli(save("s.loops", SHORT), "--loop", "--play").status == 0
    once = sound(SHORT, loop=True)
    assert_array_equal(played[0], np.append(once, once[SHORT_LOOP.start :]))


def test_json_holds_it_as_version_3(cli):
    assert cli(save("s.loops", SHORT), "--loop", "-o", "s.json").status == 0
    stored = json.loads(Path("s.json").read_text())
    assert (stored["version"], stored["intro"], stored["settling"]) == (3, RATE, RATE // 4)
    assert cli("s.json").status == 0 and marks_of("s.wav") == SHORT_LOOP
    assert_array_equal(heard("s.json"), sound(SHORT, loop=True))
    for change in (
        {"version": 2}, {"loop": False}, {"intro": 0}, {"intro": -1}, {"intro": "1"}, {"start": 1},
        {"intro": 3 * RATE}, {"settling": None}, {"settling": 10**30},
    ):  # fmt: skip
        (fault,) = faults(save("bad.json", json.dumps(stored | change)))
        assert fault.code == "invalid-graph"


@pytest.mark.parametrize("mark", ["3", "3.5", "1e9"])
def test_a_mark_at_or_past_the_end_is_an_error(mark):
    (fault,) = faults(text=SHORT.replace("loop_from=1", f"loop_from={float(mark):.1f}"))
    assert "ends at 3" in fault.message and fault.span.text.startswith("loop_from=")


def test_a_loop_of_under_a_frame_is_one_frame_or_too_many_passes():
    text = SHORT.replace("loop_from=1", "loop_from=2.9999999")
    assert itmoc.compile(text=text, loop=True).period == 1
    (fault,) = faults(text=text.replace("0.25", "60"), loop=True)
    assert "the loop's" in fault.message


def test_quantizing_keeps_the_first_note_in_the_loop():
    loose = SHORT.replace("=1 ", "=1.1 ").replace("1 a A5 2", "1.1 a A5 1.9")
    assert_array_equal(sound(loose, loop=True, quantize=4), sound(SHORT, loop=True))


START, END = ("ff 06 09" + b"loopStart".hex(), "ff 06 07" + b"LOOPEND".hex())
C4, C5, G5 = (f"00 90 {key} 7f 64 80 {key} 00 " for key in ("3c", "48", "4f"))


@pytest.mark.parametrize(
    "track",
    [
        f"{C4} 00 {START} {C5} 00 {END}",
        f"{C4} 00 {START} {C5}",
        f"{C4} 00 b0 6f 00 {C5}",
        f"00 b0 6f 00 {C4} 00 {START} {C5} 00 {END} {G5}",
    ],
)
def test_a_midi_file_loops_its_marked_part(cli, track):
    run = cli(midi(track), "-o", "s.wav", "--loop", "--wave", "sine")
    assert (run.status, run.err) == (0, "") and len(marks_of("s.wav")) == RATE // 2
    halves = followed("s.wav", 2 * RATE).reshape(4, -1)
    assert_allclose(list(map(pitch, halves)), [261.6, 523.3, 523.3, 523.3], atol=1)


def test_midi_marks_that_hold_nothing_are_ignored():
    marked = heard(midi(f"{C4} 00 {END} {C5} 00 {START}"), loop=True)
    assert_array_equal(marked, heard(midi(C4 + C5), loop=True))


def marks_in_midi(path):
    now, found = 0, []
    for message in mido.MidiFile(path):
        now += message.time
        if message.type == "marker" or message.is_cc(111):
            found.append((round(now, 6), getattr(message, "text", 111)))
    return found


def test_midi_and_text_keep_the_marks(cli):
    marks = [(1, "loopStart"), (1, 111), (3, "loopEnd")]
    assert cli(save("s.loops", SHORT), "-o", "s.mid").status == 0
    assert marks_in_midi("s.mid") == marks
    assert not cli("s.mid", "-o", "back.loops").err and not cli("back.loops", "-o", "back.mid").err
    assert marks_in_midi("back.mid") == marks

    plain = save("plain.loops", SHORT.replace("loop_from=1", ""))
    assert cli(plain, "-o", "s.mid").status == 0 and not marks_in_midi("s.mid")
    assert cli(plain, "--loop", "-o", "s.mid").status == 0
    assert marks_in_midi("s.mid") == [(0, "loopStart"), (0, 111), (3, "loopEnd")]


def test_text_warns_that_it_cannot_hold_an_outro(cli):
    run = cli(midi(f"{C4} 00 {START} {C5} 00 {END} {G5}"), "--emit", "loops")
    assert "left-out-of-text" in run.err and "length=3 loop_from=1" in run.out
