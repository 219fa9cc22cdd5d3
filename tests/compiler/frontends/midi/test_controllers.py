"""Controllers, measured from the sound: against their formulas, and against FluidSynth."""

import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile
from helpers import (
    RATE,
    built,
    cents,
    corpus,
    decibels,
    heard,
    midi,
    needs,
    note_rows,
    pitch,
    pitch_along,
    rms,
    save,
)

BANK = Path("/usr/share/sounds/sf2/TimGM6mb.sf2")
RANGE_12 = "00 b0 65 00 00 64 00 00 06 0c"

# Events in the middle of a note, and what they do: semitones, and factors on the left and the right.
MOVES = {
    "bend up": ("00 e0 00 60", 1, 1, 1),
    "bend down": ("00 e0 00 00", -2, 1, 1),
    "range": (f"{RANGE_12} 00 e0 00 20", -6, 1, 1),
    "fine tuning": ("00 b0 65 00 00 64 01 00 06 60", 0.5, 1, 1),
    "coarse tuning": ("00 b0 65 00 00 64 02 00 06 45", 5, 1, 1),
    "no parameter": (f"{RANGE_12} 00 65 7f 00 64 7f 00 06 01 00 e0 00 50", 3, 1, 1),
    "reset controllers": ("00 e0 00 00 00 b0 0b 10 00 79 00", 0, 1, 1),
    "volume": ("00 b0 07 32", 0, 0.25, 0.25),
    "expression": ("00 b0 0b 40", 0, (64 / 127) ** 2, (64 / 127) ** 2),
    "pan": ("00 b0 0a 20", 0, *(2**0.5 * f((1 - 32 / 63) * np.pi / 4) for f in (np.cos, np.sin))),
}
NOT_IN_FLUIDSYNTH = {
    "range in cents": ("00 b0 65 00 00 64 00 00 06 00 00 26 32 00 e0 00 00", -0.5, 1, 1),
    "master volume": ("00 f0 07 7f 7f 04 01 00 40 f7", 0, 0.25, 0.25),
    "GS master volume": (
        "00 f0 0a 41 10 42 12 40 00 04 40 7c f7",
        0,
        (64 / 127) ** 2,
        (64 / 127) ** 2,
    ),
    "master tuning": ("00 f0 07 7f 7f 04 04 00 42 f7 00 f0 07 7f 7f 04 03 00 20 f7", 1.5, 1, 1),
}


def note_with(events):
    """An ocarina's A5 for two seconds, with the events in the middle."""
    return midi(f"00 c0 4f 00 90 51 64 81 48 ff 01 00 {events} 81 48 80 51 00")


def on_a_sine(path):
    return heard(path, wave="sine")


def measured(samples):
    """The pitch and the level of each side, late in the note."""
    late = samples[round(1.2 * RATE) : round(1.9 * RATE)]
    late = late if late.ndim == 2 else np.outer(late, [0.5**0.5] * 2)
    return np.array([pitch(late.sum(axis=1)), *map(rms, late.T)])


@pytest.mark.parametrize("name", MOVES | NOT_IN_FLUIDSYNTH)
def test_a_move_within_a_note(name):
    events, semitones, *sides = (MOVES | NOT_IN_FLUIDSYNTH)[name]
    still = measured(on_a_sine(note_with("")))
    path = note_with(events)
    moved = measured(on_a_sine(path))
    assert cents(moved[0], 880 * 2 ** (semitones / 12)) < 1
    assert moved[1:] / still[1:] == pytest.approx(sides, rel=2e-3)
    assert len(built(path).score.instruments) == 1


@needs("fluidsynth")
@pytest.mark.skipif(not BANK.exists(), reason="timgm6mb-soundfont is not installed")
@pytest.mark.parametrize("name", MOVES)
def test_fluidsynth_agrees(name):
    def both(events):
        command = f"fluidsynth -ni -R 0 -C 0 -r {RATE} -F theirs.wav {BANK} {note_with(events)}"
        subprocess.run(command.split(), check=True, capture_output=True)
        return np.array([measured(heard("x.mid")), measured(soundfile.read("theirs.wav")[0])])

    ours, theirs = both(MOVES[name][0]) / both("")
    assert cents(ours[0], theirs[0]) < 5  # The bank's recording wavers by a few cents.
    assert np.abs(decibels(ours[1:] / theirs[1:])).max() < 0.3


@pytest.mark.parametrize(
    ("events", "depth"),
    [("00 b0 01 7f", 0.5), ("00 d0 40", 0.5 * 64 / 127), ("00 b0 01 7f 00 d0 7f", 1), ("00 b0 65 00 00 64 05 00 06 02 00 01 7f", 2)],
)  # fmt: skip
def test_the_wheel_and_pressure_add_vibrato(events, depth):
    semitones = 12 * np.log2(pitch_along(on_a_sine(note_with(events)))[4410:-4410] / 880)
    assert np.abs(semitones[:30000]).max() < 0.01
    assert (semitones[44100:].min(), semitones[44100:].max()) == pytest.approx(
        (-depth, depth), abs=0.01
    )


@pytest.mark.parametrize("events", ["00 b0 07 00", "00 b0 0a 00", "00 b0 07 7f 00 0b 01"])
def test_a_step_does_not_click(events):
    """A quarter of a period in, the wave is at its peak."""
    samples = on_a_sine(midi(f"00 c0 4f 00 90 21 7f 81 49 ff 01 00 {events} 64 80 21 00"))
    assert np.abs(np.diff(samples, axis=0)).max() < 0.015 * np.abs(samples).max()


def test_a_step_between_notes_is_there_from_the_first_frame():
    patches = save("p.loops", "instrument piano square duty=100 end")
    samples = heard(midi("00 90 45 7f 64 45 00 00 45 7f 00 b0 07 7f 64 90 45 00"), patches=patches)
    assert samples == pytest.approx(np.repeat([(100 / 127) ** 2, 1], RATE // 2))


def test_a_swell_from_silence(cli):
    steps = " ".join(f"0a 0b {level:02x}" for level in range(8, 128, 8))
    path = midi(f"00 c0 4f 00 e0 00 60 00 90 45 7f 00 b0 0b 00 {steps} 00 e0 00 00 32 80 45 00")
    levels = [rms(part) for part in np.array_split(on_a_sine(path), 4)]
    assert levels == sorted(levels) and levels[0] > 0
    (row,) = note_rows(cli, path)
    assert (row["frequency"], row["velocity"]) == pytest.approx(
        (440 * 2 ** (1 / 12), 100 * (100 * 120 / 127**2) ** 2)
    )


def test_a_reset_restores_the_volume(cli):
    (row,) = note_rows(
        cli, midi("00 b0 07 00 00 e0 00 00 0a f0 05 7e 7f 09 01 f7 0a 90 45 7f 64 45 00")
    )
    assert (row["frequency"], row["velocity"]) == pytest.approx((440, 100 * (100 / 127) ** 2))


def test_what_no_note_hears_leaves_the_notes_sharing_their_tone():
    path = midi(
        "00 90 45 7f 64 45 00 81 48 e0 00 00 00 b0 0a 00 64 e0 00 40 00 b0 0a 40 64 90 45 7f 64 45 00"
    )
    graph, score, _ = built(path)
    assert not score.changes and graph.channels == 1


@pytest.mark.parametrize(
    "path", [*corpus("midi/*coarse-tuning.mid"), *corpus("midi/*rpn*fine-tuning.mid")]
)
def test_scales_that_are_played_by_tuning(cli, path):
    semitones = [12 * np.log2(row["frequency"] / 440) for row in note_rows(cli, path)]
    steps = [2, 2, 1, 2, 2, 2, 1] if "coarse" in path.name else [0.5] * (len(semitones) - 1)
    assert np.diff(semitones) == pytest.approx(steps, abs=0.01)


def test_a_part_that_comes_back_to_the_centre_has_its_patchs_pan():
    patches = save("p.loops", "instrument piano sine pan=-1 end")
    path = midi("00 b0 0a 7f 00 90 45 7f 64 45 00 00 b0 0a 40 00 90 45 7f 64 45 00")
    first, second = np.abs(heard(path, patches=patches)).reshape(2, -1, 2).max(axis=1)
    assert (first[0], second[1]) == (0, 0) and first[1] == pytest.approx(second[0])
