"""`--loop`, against a late pass of the piece played over and over."""

import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile
import tiny_banks
from helpers import RATE, heard, needs, read_wav, save, score, sound
from numpy.testing import assert_allclose, assert_array_equal

import itmoc
from itmoc.runtime.voices.voice import Voice

NOTES = "0 a A3 1 30  1 b E4 2 20  3 a C4>G4 2.5 30"
"""In a pass of four units, which is a second. The last note reaches into the next pass."""


def piece(a, master="", changes="", passes=1):
    return f"""bpm 60
        instrument a {a} end
        instrument b triangle pan=0.5 effect echo delay=0.4 decay=0.5 repeats=2 end
        master {master} end
        pattern pass 4 length=4 {NOTES} {changes} end
        pattern main 1 length={passes} 0 @pass repeat={passes} end"""


@pytest.mark.parametrize(
    ("a", "master", "changes"),
    [
        ("sine", "", ""),
        ("saw release=2.5 release_mode=after", "", ""),
        ("sine effect echo delay=0.7 decay=0.7 repeats=7", "", ""),
        ("sine effect reverb time=4 mix=0.8", "effect reverb time=2", ""),
        ("sine effect delay time=2.3", "", ""),
        ("saw effect lowpass cutoff=100 q=60 volume=0.1", "effect highpass cutoff=5", ""),
        ("sine effect tremolo freq=3 depth=0.5 effect flanger freq=2", "effect chorus freq=1", ""),
        ("square volume=4", "effect compressor release=0.5 effect limiter ceiling=0.2", ""),
        ("saw", "effect reverb", "0 a volume=1 pan=-1  1 a volume=0.2 pan=1 over=2"),
        ("sine", "", "0 a bend=0  1 a bend=2 over=1"),
        ("gm program=piano", "", ""),
        ("soundfont file=bank.sf2 effect reverb", "", ""),
    ],
)
def test_a_loop_is_a_late_pass(cli, a, master, changes):
    save("bank.sf2", tiny_banks.one_zone({38: 1200}))
    assert cli(save("loop.loops", piece(a, master, changes)), "--loop").status == 0
    assert cli(save("long.loops", piece(a, master, changes, passes=14))).status == 0
    late = read_wav("long.wav")[12 * RATE : 13 * RATE]
    assert np.abs(late).max() > 1000
    assert_allclose(read_wav("loop.wav"), late, atol=4)


def test_each_pass_plays_the_changes_afresh():
    text = score("square duty=100", "0 a A4 2 50  1 a volume=0.5")
    assert_array_equal(sound(text, loop=True), np.repeat([0.5, 0.25], RATE))


@pytest.mark.parametrize(("written", "nudged"), [(2.6, 2.5), (0.01, 0.5), (3, 3)])
def test_an_effect_gets_whole_cycles(written, nudged):
    text = score(f"square duty=100 effect tremolo freq={written} depth=0.5", "0 a A4 2 100")
    t = np.arange(2 * RATE) / RATE
    assert_allclose(sound(text, loop=True), 0.5 + 0.5 * np.sin(2 * np.pi * nudged * t), atol=1e-5)


def test_an_echos_stretch_comes_on_every_pass():
    text = score("square duty=100 effect echo delay=1 decay=0.5 start=1", "0 a A4 2 50")
    assert_array_equal(sound(text, loop=True), np.repeat([0.75, 0.5], RATE))


def test_the_stems_add_up_to_the_loop(cli):
    text = piece("saw effect lowpass cutoff=400 effect reverb time=3", "", "0 a cutoff=3000 over=3")
    assert cli(save("s.loops", text), "--loop", "--stems", "stems").status == 0
    stems = [read_wav(f"stems/{name}.wav") for name in "ab"]
    assert_allclose(sum(stems), read_wav("s.wav"), atol=2)
    assert all(b"smpl" in Path(f"stems/{name}.wav").read_bytes()[-100:] for name in "ab")


@pytest.mark.parametrize("bits", ["8", "16", "24", "float"])
def test_the_file_marks_its_loop(cli, bits):
    text = score(notes="0 a A4 0.50002 50")
    assert cli("-e", text, "--loop", "--bits", bits).status == 0
    data, info = Path("out.wav").read_bytes(), soundfile.info("out.wav")
    assert struct.unpack_from("<I", data, 4) == (len(data) - 8,)
    assert info.frames == 22051
    assert "Loop Count   : 1" in info.extra_info
    assert "Start :     0  End : 22050" in info.extra_info


@needs("sox")
def test_sox_reads_it(cli):
    assert cli(save("s.loops", piece("sine", 'title="Loop"')), "--loop").status == 0
    run = subprocess.run(["sox", "s.wav", "-t", "s16", "-"], capture_output=True, check=True)
    assert not run.stderr
    assert_array_equal(np.frombuffer(run.stdout, "<i2").reshape(-1, 2), read_wav("s.wav"))


def test_every_way_in_gives_the_same_loop(cli):
    path = save("s.loops", piece("sine effect reverb time=2"))
    audio = itmoc.render(path, loop=True)
    audio.save("python.wav")
    assert cli(path, "--loop").status == cli(path, "--loop", "-o", "s.json").status == 0
    assert Path("python.wav").read_bytes() == Path("s.wav").read_bytes()
    assert_array_equal(heard("s.json"), audio.samples)


def test_a_sound_loops_over_its_seconds():
    bar = (itmoc.saw("A3", 0.2).ad(0.01) >> itmoc.silence(0.3)).echo(0.35, 0.6, repeats=4)
    late = heard(bar * 8)[3 * RATE : round(3.5 * RATE)]
    assert_allclose(heard(bar, loop=True), late, atol=1e-5)


@pytest.mark.parametrize("wave", ["saw", "noise", "triangle vibrato=1 effect gain gain=0.5"])
def test_a_long_tail_is_computed_once_however_many_passes_it_lasts(wave, monkeypatch):
    text = score(f"{wave} release=59.5 release_mode=after", "0 a A3 1/2 1").replace(
        "main 1", "main 1 length=1"
    )
    expected = sound(text, rate=8000).astype(float).reshape(60, 8000).sum(axis=0)
    frames, real = [], Voice.render
    monkeypatch.setattr(
        Voice, "render", lambda self, out, first: frames.append(len(out)) or real(self, out, first)
    )
    assert_allclose(sound(text, rate=8000, loop=True), expected, atol=1e-5)
    assert sum(frames) == 60 * 8000
