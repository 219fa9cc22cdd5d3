"""Measures the built-in patches. See docs/performance.md.

python benchmarks/instruments.py timbre    # how near they are to recorded instruments
python benchmarks/instruments.py songs     # the loudness and the peak of each song
"""

import argparse
import subprocess
import tempfile
import warnings
from collections.abc import Sequence
from pathlib import Path

import mido
import numpy as np
import pyloudnorm
import soundfile
from against_players import BANKS, SONGS
from likeness import RATE, Audio, difference

import itmoc
from itmoc.ir.declarations.general_midi import DRUMS, PROGRAM_NAMES

CHIP = Path(__file__).parents[1] / "examples/chip-patches.loops"
_SIMUTRANS = sorted(Path("/usr/share/games/simutrans/music").glob("*.mid"))
_SLOT = 4
"""The seconds that each sound has to itself."""
_PHRASE = ((0, 80, 0.2), (7, 60, 0.2), (-5, 100, 0.4), (4, 115, 0.8))
"""Each note's semitones from the program's usual key, its velocity, and its seconds."""
_LOW, _HIGH = {*range(32, 40), 43, 47, 58}, {8, 9, 10, 13, *range(72, 80), 112}


def _audition() -> mido.MidiFile:
    """Makes a file in which each program plays a phrase, and each drum is struck four times."""
    sounds = [(0, p, 38 if p in _LOW else 74 if p in _HIGH else 59) for p in range(128)]
    sounds += [(9, 0, key) for key in DRUMS.values()]
    track = mido.MidiTrack()
    for channel, program, key in sounds:
        track.append(mido.Message("program_change", channel=channel, program=program))
        for step, velocity, seconds in _PHRASE:
            note = {"channel": channel, "note": key + (0 if channel else step)}
            track.append(mido.Message("note_on", velocity=velocity, **note))
            track.append(mido.Message("note_off", time=round(1000 * seconds), **note))
        rest = round(1000 * (_SLOT - sum(seconds for _, _, seconds in _PHRASE)))
        track.append(mido.Message("control_change", channel=channel, control=120, time=rest))
    return mido.MidiFile(ticks_per_beat=500, tracks=[track])


def _slots(audio: Audio) -> list[Audio]:
    """Cuts the audition into its sounds, in mono so that a bank's stereo image does not count."""
    mono, frames = audio.reshape(len(audio), -1).mean(axis=1), _SLOT * RATE
    starts = range(0, (len(PROGRAM_NAMES) + len(DRUMS)) * frames, frames)
    return [mono[start : start + frames, np.newaxis] for start in starts]


def _report(player: str, sounds: Sequence[Audio], reference: Sequence[Audio]) -> None:
    gaps = np.array([difference(*pair)[0] for pair in zip(reference, sounds, strict=True)])
    programs, drums = np.split(gaps, [len(PROGRAM_NAMES)])
    worst = ", ".join(PROGRAM_NAMES[each] for each in np.argsort(-programs[:112])[:5])
    print(f"{player:24}{programs[:112].mean():9.1f}{drums.mean():7.1f}   {worst}")


def timbre() -> None:
    """Prints each player's mean difference from FluidR3, without programs 113 to 128."""
    with tempfile.TemporaryDirectory() as work:
        song, wav = Path(work, "audition.mid"), Path(work, "audition.wav")
        _audition().save(song)

        def on_bank(name: str) -> list[Audio]:
            dry = ["fluidsynth", "-niq", "-R0", "-C0", f"-r{RATE}", "-z8192", "-Ofloat"]
            subprocess.run([*dry, "-F", wav, BANKS[name], song], check=True)
            return _slots(soundfile.read(wav, dtype="float32")[0])

        reference = on_bank("FluidR3")
        print(f"{'dB from FluidR3':24}{'programs':>9}{'drums':>7}   furthest")
        _report("Built-in patches", _slots(itmoc.render(song).samples), reference)
        _report("Chip patches", _slots(itmoc.render(song, patches=CHIP).samples), reference)
        _report("TimGM6mb", on_bank("TimGM6mb"), reference)


def songs() -> None:
    """Prints each song's peak, and its loudness over that which it has on the chip patches."""
    meter = pyloudnorm.Meter(RATE)
    for song in (*SONGS, *_SIMUTRANS):
        ours, chip = (itmoc.render(song, patches=each).samples for each in (None, CHIP))
        gain = meter.integrated_loudness(ours) - meter.integrated_loudness(chip)
        print(f"{song.stem:36} peak {np.abs(ours).max():.2f}  {gain:+.1f} LU")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Measures the built-in patches.")
    parser.add_argument("measure", choices=("timbre", "songs"))
    warnings.simplefilter("ignore")  # Most songs use controllers that are not played.
    {"timbre": timbre, "songs": songs}[parser.parse_args().measure]()
