"""What a Python programmer expects of sounds."""

import copy
import pickle
import shutil
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import reduce
from multiprocessing import get_context
from operator import add, rshift
from pathlib import Path

import mido
import numpy as np
import pytest
import soundfile
import tiny_banks
from helpers import RATE, cents, decibels, heard, needs, pitch, pitch_along, save, score, sound
from numpy.testing import assert_allclose, assert_array_equal

import itmoc
from itmoc import Limits, Melody, chord, gm, ramp, saw, sequence, sine, square
from itmoc.runtime import operations

A, B = sine(441, 0.1, amplitude=0.3), saw(300, 0.1, amplitude=0.2)
LEVEL = square(1, 1, duty=100)
"""A second of 1s."""
T = np.arange(RATE) / RATE


@pytest.fixture
def banks():
    save("bank.sf2", tiny_banks.one_zone())
    save("map.sfz", "<region> sample=tone.wav pitch_keycenter=69 loop_mode=loop_continuous")


@pytest.mark.parametrize(
    "mixed", [A + B, sum([A, B]), chord([A, B]), chord(each for each in (A, B)), chord(A, [B])]
)
def test_ways_to_mix(mixed):
    assert_allclose(heard(mixed), heard(A) + heard(B), atol=1e-7)


@pytest.mark.parametrize(
    "row", [sequence(A, B, A, B), sequence(iter([A, B] * 2)), (A >> B) * 2, np.int64(2) * (A >> B)]
)
def test_ways_to_follow_on(row):
    assert_array_equal(heard(row), np.concatenate([heard(A), heard(B)] * 2))


def test_nothing_is_a_sound_too():
    assert (A * 0).seconds == chord([]).seconds == sequence([]).seconds == 0


@pytest.mark.parametrize(
    "mistake", [lambda: A * 0.5, lambda: A + 1, lambda: A * B, lambda: chord("A4"), A.gain]
)
def test_what_has_no_meaning_is_a_type_error(mistake):
    with pytest.raises(TypeError):
        mistake()


def test_a_melody_joins_in():
    tune = Melody("c r e", tempo=600)
    alone, a = heard(tune), heard(A)
    assert_allclose(heard(A >> tune), np.concatenate([a, alone]), atol=1e-6)
    assert_allclose(heard(tune * 2), np.tile(alone, 2), atol=1e-6)
    for mixed in (tune + A, A + tune, sum([tune, A]), chord(tune, A)):
        assert_allclose(heard(mixed), alone + np.pad(a, (0, len(alone) - len(a))), atol=1e-6)


def test_at_and_trim():
    assert_array_equal(heard(A.at(0.5)), np.pad(heard(A), (RATE // 2, 0)))
    whole = (A >> B).echo(0.03, 0.5)
    assert_allclose(heard(whole.trim(0.05, 0.15)), heard(whole)[2205:6615], atol=1e-6)
    assert_allclose(heard(whole.trim(0.05)), heard(whole)[2205:], atol=1e-6)
    assert (whole.trim(0.05, 0.15) >> A).seconds == pytest.approx(0.2)


def test_transpose_keeps_the_length():
    moved = heard(sine("A4", 1).lowpass(5000).transpose(5).transpose(2))[:RATE]
    assert cents(pitch(moved), 440 * 2 ** (7 / 12)) < 0.1
    assert sine("A4", 1).transpose(7).seconds == 1


def test_gain_in_decibels():
    assert decibels(heard(LEVEL.gain(db=-6))[9]) == pytest.approx(-6, abs=1e-4)
    assert_allclose(decibels(heard(LEVEL.gain(db=ramp(0, -40)))), -40 * T, atol=1e-2)


def test_a_ramp_runs_over_its_sound_wherever_that_is_placed():
    assert_allclose(heard(LEVEL.gain(ramp(1, 0)).at(0.5))[RATE // 2 :], 1 - T, atol=1e-5)
    assert_allclose(heard(LEVEL.pan(ramp(-1, 1)))[:, 1], np.sin(T * np.pi / 2), atol=1e-5)
    for slide in (sine(ramp("A3", "A4"), 1), sine("A3", 1).transpose(ramp(0, 12))):
        assert cents(pitch_along(heard(slide))[4000:40000], 220 * 2 ** T[4000:40000]).max() < 2


def test_a_ramp_is_what_a_score_would_say():
    text = score("saw effect lowpass cutoff=200", "0 a C3>C4 2 100  0 a cutoff=4000 over=2")
    swept = heard(saw(ramp("C3", "C4"), 2).lowpass(ramp(200, 4000)))
    assert_allclose(swept[: 2 * RATE], sound(text), atol=1e-4)


def test_a_key_that_cannot_change_refuses_a_ramp():
    with pytest.raises(itmoc.CompileError, match="`delay` cannot change"):
        A.echo(ramp(0.1, 0.2), 0.5)


@pytest.mark.parametrize(
    ("instrument", "note"),
    [
        ("gm program=violin", lambda: gm("A4", 1, program="violin")),
        ("soundfont file=bank.sf2", lambda: itmoc.soundfont("A4", 1, file="bank.sf2")),
        ("sfz file=map.sfz", lambda: itmoc.sfz("A4", 1, file="map.sfz")),
        ("saw vibrato=0.5 vibrato_rate=4", lambda: saw("A4", 1).vibrato(0.5, 4)),
        ("saw pitch_from=5 bend=1", lambda: saw("A4", 1, pitch_from=5, bend=1)),
    ],
)
def test_each_type_and_key_sounds_as_in_a_score(banks, instrument, note):
    assert_allclose(heard(note()), sound(score(instrument)), atol=1e-5)


def test_save_takes_the_rate_and_the_quality():
    B.save("b.wav", rate=8000, quality="high", bits="float")
    samples, rate = soundfile.read("b.wav", dtype="float32")
    assert rate == 8000
    assert_array_equal(samples, heard(B, rate=8000, quality="high"))
    assert not np.allclose(samples, heard(B, rate=8000), atol=1e-3)


@needs("dot")
def test_save_writes_pictures_and_graphs():
    for name in ("s.png", "s.svg", "s.json"):
        (A >> B.reverb()).save(name)
    assert Path("s.png").read_bytes().startswith(b"\x89PNG")
    assert "reverb" in Path("s.svg").read_text()
    assert_array_equal(heard("s.json"), heard(A >> B.reverb()))


def test_save_writes_midi_and_warns_of_what_it_cannot_hold():
    tune = gm("C4", 0.5, program="flute") >> gm("G4", 1, program="flute")
    tune.save("s.mid")
    now, starts = 0, []
    for event in mido.MidiFile("s.mid"):
        now += event.time
        if event.type == "note_on" and event.velocity:
            starts.append((round(now, 3), event.note))
    assert starts == [(0, 60), (0.5, 67)]
    with pytest.warns(UserWarning, match="MIDI cannot hold .*reverb"):
        tune.reverb().save("s.mid")


@pytest.mark.parametrize("join", [rshift, add, lambda whole, note: (whole >> note).gain(1)])
def test_a_chain_of_any_length_can_be_copied(join):
    chain = reduce(join, (sine(200 + n, 0.001, amplitude=1e-4) for n in range(3000)))
    for again in (pickle.loads(pickle.dumps(chain)), copy.deepcopy(chain), copy.copy(chain)):
        assert_array_equal(heard(again), heard(chain))


def test_a_long_chain_goes_to_another_process():
    chain = reduce(rshift, [sine(440, 0.001)] * 3000)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert_array_equal(pool.submit(itmoc.render, chain).result().samples, heard(chain))


def test_placing_and_scaling_notes_meets_no_limit():
    blip = square(1, 0.01, duty=100)
    assert_array_equal(heard(chord(blip.delay(n / 100) for n in range(200))), np.ones(2 * RATE))
    levels = np.linspace(0.1, 1, 12_000)
    scaled = heard(sequence(blip.gain(level) for level in levels))
    assert_allclose(scaled[::441], levels, rtol=1e-6)


def test_an_error_about_a_limit_names_the_way_that_save_takes():
    with pytest.raises(itmoc.CompileError, match=r"limits=itmoc.Limits\(notes="):
        (A * 5).save("s.wav", limits=Limits(notes=4))
    (A * 5).save("s.wav", limits=Limits(notes=5))
    assert soundfile.info("s.wav").frames == 5 * 4410


def test_an_effect_on_a_note_runs_only_over_that_note(monkeypatch):
    counts, process = [], operations._Processing.process

    def counting(self, block, time):
        counts.append(block.shape[1])
        return process(self, block, time)

    monkeypatch.setattr(operations._Processing, "process", counting)
    samples = heard(sequence(B.lowpass(1000 + n) for n in range(100)))
    assert len(samples) <= sum(counts) < 1.5 * len(samples)


def test_a_program_that_uses_it_all_runs_and_is_well_typed(banks):
    program = shutil.copy(Path(__file__).with_name("typed_program.py"), "program.py")
    for command in ([program], ["-m", "mypy", "--strict", program]):
        run = subprocess.run([sys.executable, *command], capture_output=True, text=True)
        assert (run.returncode, run.stderr) == (0, ""), run.stdout
