"""Banks with the rest of the product: MIDI, patches, backends, collections, and damaged files."""

import json
import pickle
import shutil
import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile
from helpers import (
    OPENMSX,
    RATE,
    cents,
    corpus,
    faults,
    heard,
    midi,
    needs,
    pitch,
    read_wav,
    rms,
    save,
    score,
    sound,
)
from tiny_banks import INSTRUMENT, MODE, SAMPLE, bank, one_zone, sine

import itmoc
from itmoc.batch.jobs import Task, packed, render_elsewhere
from itmoc.editor.completion import complete
from itmoc.editor.workspace import Workspace
from itmoc.ir.declarations.catalogue import Catalogue
from itmoc.options import Options
from itmoc.runtime.signal import Signal
from itmoc.runtime.voices import cache

PLAYER = "soundfont file=b.sf2"
TIM = Path("/usr/share/sounds/sf2")


@pytest.fixture(autouse=True)
def _bank():
    """Each preset is told by its pitch: 441 Hz, and a semitone more for each place in this list."""
    slots = [(0, 0, "Piano"), (0, 40, "Violin"), (8, 40, "Slow"), (128, 0, "Kit"), (128, 8, "Room")]
    presets = {slot: [{51: n, INSTRUMENT: int(n == 1)}] for n, slot in enumerate(slots)}
    instruments = [[{MODE: 1, 56: 0, SAMPLE: n}] for n in (0, 1)]
    save("b.sf2", bank([sine(), sine(count=400_000)], instruments, presets))


def preset_heard(samples):
    return round(12 * np.log2(pitch(samples[:, 0]) / 441), 2)


@pytest.mark.parametrize(
    ("events", "expected", "warns"),
    [
        ("00 c0 28 00 90", 1, False),
        ("00 b0 00 08 00 c0 28 00 90", 2, False),
        ("00 b0 00 09 00 c0 28 00 90", 1, False),
        ("00 c0 10 00 90", 0, True),
        ("00 c9 08 00 99", 4, False),
        ("00 c9 09 00 99", 3, False),
    ],
)
def test_bank_select_and_what_stands_in(events, expected, warns):
    audio = itmoc.render(midi(f"{events} 24 7f 64 24 00"), soundfont="b.sf2")
    assert preset_heard(audio.samples) == expected
    assert [each.code for each in audio.diagnostics] == ["substituted-preset"] * warns


def test_a_bank_with_no_kit_leaves_the_drums_to_the_patches():
    save("b.sf2", bank([sine()], [[{SAMPLE: 0}]], {(0, 0, "Piano"): [{INSTRUMENT: 0}]}))
    song = midi("00 99 24 7f 64 24 00")
    audio = itmoc.render(song, soundfont="b.sf2")
    assert np.array_equal(audio.samples, heard(song)) and "no kit" in audio.diagnostics[0].message


def test_gm_in_a_score_is_the_bank_at_unity_and_midi_is_a_fifth_of_that():
    direct = sound(score(f"{PLAYER} program=violin"))
    assert np.array_equal(sound(score("gm program=41"), soundfont="b.sf2"), direct)
    song = midi("00 b0 07 7f 00 c0 28 00 90 45 7f 81 48 45 00")
    assert np.allclose(heard(song, soundfont="b.sf2"), 0.2 * direct, atol=1e-6)
    save("p.loops", f"instrument strings {PLAYER} program=41 end")
    assert np.allclose(heard(song, patches="p.loops"), 0.2 * direct, atol=1e-6)


def test_patches_win_for_their_names():
    save("p.loops", "instrument piano sine end instrument kick sine end")
    song = midi("00 90 51 7f 64 51 00 00 99 26 7f 64 26 00")
    samples = heard(song, soundfont="b.sf2", patches="p.loops")
    assert (
        cents(pitch(samples[: RATE // 2, 0]), 880) < 1 and preset_heard(samples[RATE // 2 :]) == 3
    )


def test_what_is_listed_as_not_played():
    save("b.sf2", one_zone({16: 100}, [(0x82, 48, 10)]))
    song = midi("00 b0 02 40 00 5d 40 00 4a 00 00 90 45 7f 64 45 00")
    (warning,) = itmoc.compile(song, soundfont="b.sf2").diagnostics
    assert warning.message == "not played: sound controllers"


def test_the_flag_needs_something_to_voice(cli):
    assert cli(save("s.txt", score()), "--soundfont", "b.sf2").status == 2
    assert cli(midi("00 90 45 7f"), "--soundfont", "b.sf2", "--wave", "saw").status == 2


def test_presets_are_listed(cli):
    lines = [line.split() for line in cli("presets", "b.sf2").out.splitlines()]
    assert lines[1:3] == [["bank=0", "program=41", "Violin"], ["bank=8", "program=41", "Slow"]]
    assert len(lines) == 5 and cli("presets", "tone.wav").status == 1


def test_the_editor_completes_presets_and_shows_a_fault_in_an_sfz_file(work):
    def analysis(text):
        workspace = Workspace(Catalogue())
        workspace.update("s", str(work / "s.loops"), text)
        return workspace.analyses["s"]

    def offers(keys):
        text = f"bpm 60\ninstrument a {PLAYER} {keys}"
        return [(o.text, o.help) for o in complete(analysis(f"{text}\nend"), len(text))[1]]

    assert offers("program=") == [("1", "Piano"), ("41", "Violin")]
    assert offers("bank=128 program=") == [("1", "Kit"), ("9", "Room")]
    assert offers("bank=")[1] == ("8", "1 preset")
    save("i.sfz", "\n<region> sample=tone.wav count=2")
    (warning,) = analysis(score("sfz file=i.sfz")).diagnostics
    assert warning.span.text == "file=i.sfz" and "i.sfz, line 2" in warning.message


BUSY = score(
    "soundfont file=busy.sf2 vibrato=0.2 effect echo delay=0.1 decay=0.5",
    "0 a A4 0.3 100 0.4 a A4 0.11 50 0.6 a A4 0.3 100 0.6 a C5>D5 0.4 80 1 b C4 0.2 90 1.3 b C4 0.3 90",
    "instrument b sfz file=lib/i.sfz pan=0.3 end",
)


def busy():
    generators = {MODE: 3, 8: 7000, 9: 90, 11: 2000, 7: 50, 28: -1200, 29: 500, 30: -2000, 38: -1200, 13: 20}  # fmt: skip
    save("busy.sf2", one_zone(generators))
    save(
        "lib/i.sfz",
        "<region> sample=s.wav cutoff=900 resonance=20 <region> sample=*noise volume=-30",
    )
    soundfile.write("lib/s.wav", np.random.default_rng(0).uniform(-0.1, 0.1, (9000, 2)), 22050)
    return save("s.loops", BUSY)


def test_neither_the_cache_nor_the_block_size_changes_the_sound(monkeypatch):
    graph = itmoc.compile(busy())
    usual = heard(graph)
    assert np.allclose(Signal.of_graph(graph, block=777).to_array(), usual, atol=2e-5)
    monkeypatch.setattr(cache, "BANK_CAPACITY", cache.Capacity(0, 0))
    assert np.allclose(Signal.of_graph(graph, block=1000).to_array(), usual, atol=2e-5)
    assert np.allclose(heard("s.loops", optimize=False), usual, atol=2e-5) and rms(usual) > 0.01


def test_every_backend_and_stems(cli, work):
    expected = heard(busy())
    for format in ("ir", "dot", "notes", "midi"):
        assert cli("s.loops", "--emit", format, "-o", "out").status == 0
    assert cli("s.loops", "-o", "again.loops").status == cli("s.loops", "-o", "s.json").status == 0
    assert np.allclose(heard("again.loops"), expected, atol=1e-5)
    assert cli("s.loops", "--stems", "stems", "-o", "mix.wav").status == 0
    assert (
        np.abs(read_wav("stems/a.wav") + read_wav("stems/b.wav") - read_wav("mix.wav")).max() <= 2
    )

    samples = json.loads(Path("s.json").read_text())["samples"]
    assert samples[0] == {"path": str(work / "busy.sf2"), "written": "busy.sf2", "index": 0}
    moved = shutil.copytree(work, work.parent / "moved")
    shutil.rmtree("lib")
    Path("busy.sf2").unlink()
    assert np.array_equal(heard(moved / "s.json"), expected)


def test_many_zones_are_one_node():
    notes = " ".join(f"{n} a {'CDEFGAB'[n % 7]}{n % 5 + 2} 1 {n + 1}" for n in range(100))
    save("b.sf2", one_zone({8: 9000}, [(0x0002, 8, 1200)]))
    assert len(itmoc.compile(text=score(PLAYER, notes)).nodes) == 3


def test_only_what_is_played_is_read_and_carried(monkeypatch):
    job = packed(Task(str(save("s.loops", score(PLAYER))), "s.wav", Options()))
    assert len(pickle.dumps(job)) < 20_000 < Path("b.sf2").stat().st_size / 10
    expected = itmoc.render("s.loops").to_bytes()
    Path("b.sf2").unlink()
    assert render_elsewhere(pickle.loads(pickle.dumps(job)), "wav") == (expected, ())


def test_a_bank_is_never_written_over(cli):
    assert (
        cli(midi("00 90 45 7f"), "--soundfont", "b.sf2", "--emit", "wav", "-o", "b.sf2").status == 2
    )


def test_a_bank_of_two_gigabytes():
    data = one_zone()
    at, gap = data.index(b"LIST", data.index(b"smpl")), 2 << 30
    head = bytearray(data[:at])
    for size_at in (4, data.index(b"sdta") - 4, data.index(b"smpl") + 4):
        struct.pack_into("<I", head, size_at, struct.unpack_from("<I", head, size_at)[0] + gap)
    with open("b.sf2", "wb") as file:  # The gap takes no room on a disk that has sparse files.
        file.write(head)
        file.seek(gap, 1)
        file.write(data[at:])
    assert preset_heard(sound(score(PLAYER))) == 0
    (error,) = faults(text=score(PLAYER), limits=itmoc.Limits(bank_bytes=1 << 30))
    assert error.code == "limit-exceeded"


def test_a_missing_preset_suggests_what_the_bank_has():
    (error,) = faults(text=score(f"{PLAYER} program=42"))
    assert (error.code, error.span.text) == ("missing-preset", "42")
    assert "`program=41` (Violin)" in error.hint
    assert faults(text=score("soundfont file=c.sf2"))[0].code == "missing-bank"
    assert "envelope of its bank" in faults(text=score(f"{PLAYER} release=1"))[0].hint
    assert "the type `soundfont`" in faults(text=score("sfz file=b.sf2"))[0].hint


def changed(data, chunk, offset, format, value):
    data = bytearray(data)
    struct.pack_into(format, data, data.index(chunk) + 8 + offset, value)
    return bytes(data)


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda data: b"", "not an SF2"),
        (lambda data: b"PK\3\4" + data, "unpack it"),
        (lambda data: data[:5000], "no whole `smpl`"),
        (lambda data: data[:-20], "no whole `shdr`"),
        (lambda data: changed(data, b"phdr", 24, "<H", 99), "out of order or out of range"),
        (lambda data: changed(data, b"ibag", 4, "<H", 99), "out of order or out of range"),
        (lambda data: changed(data, b"shdr", -4, "<I", 91), "whole number of records"),
    ],
)
def test_a_damaged_bank_is_an_error(damage, words):
    save("b.sf2", damage(one_zone()))
    (error,) = faults(text=score(PLAYER))
    assert (error.code, error.span.text) == ("unreadable-bank", "file=b.sf2")
    assert words in f"{error.message} {error.hint}"


@pytest.mark.parametrize(
    ("data", "code", "sounds"),
    [
        (lambda: bank([sine()], [[{SAMPLE: 0}, {SAMPLE: 5}]], {(0, 0, "x"): [{INSTRUMENT: 0}]}), "damaged-bank", True),
        (lambda: bank([sine()], [[{SAMPLE: 0}]], {(0, 0, "x"): [{INSTRUMENT: 3}]}), "damaged-bank", False),
        (lambda: changed(one_zone(), b"shdr", 24, "<I", 10**6), "damaged-bank", False),
        (lambda: changed(one_zone(kind="sf3"), b"smpl", 0, "<I", 0), "damaged-bank", False),
        (lambda: one_zone(recording=sine(loop=(100, 9000))), "bank-loop", True),
        (lambda: one_zone(recording=sine(loop=(0, 4400))), None, True),
    ],
)  # fmt: skip
def test_a_fault_in_one_zone_is_a_warning(data, code, sounds):
    save("b.sf2", data())
    graph = itmoc.compile(text=score(PLAYER))
    assert [each.code for each in graph.diagnostics] == [code] * bool(code)
    assert heard(graph).any() == sounds


def band_levels(samples):
    """Of each side, in octaves, five times a second."""
    size = RATE // 5
    frames = samples[: len(samples) // size * size].reshape(-1, size, 2)
    power = np.abs(np.fft.rfft(frames * np.hanning(size)[:, None], axis=1)) ** 2
    return 10 * np.log10(np.add.reduceat(power, 10 << np.arange(9), axis=1)[:, :-1] + 1e-9)


def check_against_fluidsynth(song, soundfont):
    command = ["fluidsynth", "-ni", "-R", "0", "-C", "0", "-r", "44100", "-F", "f.wav"]
    subprocess.run([*command, soundfont, song], capture_output=True, check=True, timeout=60)
    ours = band_levels(heard(song, soundfont=soundfont))
    theirs = band_levels(soundfile.read("f.wav")[0])[: len(ours)]
    difference = (ours - theirs)[theirs > theirs.max() - 40]
    assert abs(np.median(difference)) < 0.3 and np.abs(difference).mean() < 1


@needs("fluidsynth")
@pytest.mark.parametrize("soundfont", corpus("TimGM6mb.sf2", TIM))
@pytest.mark.parametrize("song", OPENMSX[::15])
def test_songs_sound_as_on_fluidsynth(song, soundfont):
    check_against_fluidsynth(song, soundfont)


@needs("fluidsynth")
@pytest.mark.parametrize("song", corpus("banks/spec-test/*.mid"))
def test_the_conformance_song(song):
    check_against_fluidsynth(song, song.with_suffix(".sf2"))
