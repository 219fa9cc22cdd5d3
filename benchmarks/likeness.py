"""Measures how close sound banks come to FluidSynth and sfizz. See docs/performance.md.

python benchmarks/likeness.py songs [BANK...]
python benchmarks/likeness.py sfz FOLDER
"""

import argparse
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

import mido
import numpy as np
import soundfile
from against_players import BANKS, SONGS
from numpy.typing import NDArray
from scipy.signal import spectrogram

import itmoc

Audio = NDArray[np.floating]
RATE = 44100
_BAND_EDGES = 1000 * 2 ** (np.arange(-12.5, 12) / 3)
"""The edges of the third-octave bands from 63 Hz to 12.5 kHz."""
_WINDOW, _DEPTH = 4096, 50
_AGREEMENT = 1.5
"""The mean difference, in dB, up to which a file counts as agreeing with sfizz."""
_BLOCK = 441
_BLOCKS = 1000
_NOTES = ((36, 100), (48, 40), (60, 127), (60, 80), (62, 100), (64, 64), (72, 110))
"""The keys and velocities that each SFZ file plays, for 0.8 s each and 1.2 s apart."""


def difference(reference: Audio, ours: Audio) -> tuple[float, float]:
    """Gives the mean gap in dB between two sounds' bands, and the overall gain that it leaves out.

    Each side counts apart. A band counts while it is within 50 dB of the loudest in either sound.
    """
    frames = max(len(reference), len(ours), _WINDOW)
    theirs, mine = (_band_levels(each, frames) for each in (reference, ours))
    loud = theirs > theirs.max() - _DEPTH / 2
    gain = float(np.median(mine[loud] - theirs[loud]))
    floor = theirs.max() - _DEPTH
    theirs, mine = np.maximum(theirs, floor), np.maximum(mine - gain, floor)
    return float(np.abs(mine - theirs)[np.maximum(theirs, mine) > floor].mean()), gain


def _band_levels(audio: Audio, frames: int) -> Audio:
    padded = np.zeros((frames, 2), np.float32)
    padded[: len(audio)] = audio.reshape(len(audio), -1)
    hertz, _, power = spectrogram(padded.T, RATE, "hann", _WINDOW, _WINDOW // 2, detrend=False)
    bands = np.add.reduceat(power, hertz.searchsorted(_BAND_EDGES), axis=1)[:, :-1]
    return 10 * np.log10(bands + 1e-20)


def songs(work: Path, banks: dict[str, Path]) -> None:
    """Prints how far the OpenMSX songs are from FluidSynth, on each bank."""
    for name, bank in banks.items():
        gaps, gains = {}, []
        for song in SONGS:
            dry = ["fluidsynth", "-ni", "-R", "0", "-C", "0", "-r", str(RATE), "-O", "float"]
            command = [*dry, "-F", work / "f.wav", bank, song]
            subprocess.run(command, capture_output=True, check=True)
            ours = itmoc.render(song, soundfont=bank).samples
            gaps[song.stem], gain = difference(soundfile.read(work / "f.wav")[0], ours)
            gains.append(abs(gain))
        worst = max(gaps, key=gaps.__getitem__)
        print(
            f"{name}: {len(gaps)} songs, mean {statistics.mean(gaps.values()):.3f} dB, "
            f"worst {gaps[worst]:.3f} dB ({worst}), level within {max(gains):.2f} dB"
        )


def sfz(work: Path, folder: Path) -> None:
    """Prints the SFZ files under a folder that differ from sfizz, and counts those that agree."""
    events, track, now = _sfz_events(), mido.MidiTrack(), 0
    for block, message in events:
        track.append(message.copy(time=block - now))
        now = block
    track.append(mido.MetaMessage("end_of_track", time=_BLOCKS - now))
    mido.MidiFile(tracks=[track], ticks_per_beat=RATE // _BLOCK // 2).save(work / "notes.mid")

    paths, supported, agreeing = sorted(folder.rglob("*.sfz")), set(), set()
    for path in paths:
        (work / "p.loops").write_text(f'instrument piano sfz file="{path.as_posix()}" end', "utf-8")
        try:
            audio = itmoc.render(work / "notes.mid", patches=work / "p.loops")
        except itmoc.CompileError as error:
            code = next(each.code for each in error.diagnostics if each.severity == "error")
            print(f"  refused  {path.relative_to(folder)}: {code}")
            continue
        if all(each.code != "ignored-opcodes" for each in audio.diagnostics):
            supported.add(path)
        theirs, ours = _on_sfizz(path, events), audio.samples[: _BLOCKS * _BLOCK]
        if theirs.any() and ours.any():
            gap = difference(theirs, ours)[0]
        else:
            gap = np.inf if theirs.any() or ours.any() else 0
        if gap <= _AGREEMENT:
            agreeing.add(path)
        elif path in supported:
            print(f"{gap:6.1f} dB  {path.relative_to(folder)}")
    print(
        f"{len(agreeing)} of {len(paths)} files are within {_AGREEMENT} dB of sfizz, "
        f"and {len(agreeing & supported)} of the {len(supported)} that use only our opcodes"
    )


def _sfz_events() -> list[tuple[int, mido.Message]]:
    """Lists messages by their block: the notes, with the wheel raised for the last three."""
    events = []
    for position, (key, velocity) in enumerate(_NOTES):
        start = 10 + 120 * position
        if position == len(_NOTES) - 3:
            events.append((start - 10, mido.Message("control_change", control=1, value=100)))
        events.append((start, mido.Message("note_on", note=key, velocity=velocity)))
        events.append((start + 80, mido.Message("note_off", note=key)))
    return events


def _on_sfizz(path: Path, events: list[tuple[int, mido.Message]]) -> Audio:
    import pysfizz

    player, messages, blocks = pysfizz.Synth(RATE, _BLOCK), dict(events), []
    player.load_sfz_file(path)
    synth = player._synth  # The wrapper itself plays only one note, and no controllers.
    for block in range(_BLOCKS):
        if message := messages.get(block):
            send = synth.cc if message.is_cc() else getattr(synth, message.type)
            send(0, *message.bytes()[1:])
            time.sleep(0.05)  # Another thread loads the sample, and sfizz does not wait for it.
        blocks.append(np.stack(synth.render_block(), axis=1))
    return np.concatenate(blocks)


def main() -> None:
    parser = argparse.ArgumentParser(description="How close banks come to FluidSynth and sfizz.")
    measures = parser.add_subparsers(dest="measure", required=True)
    played = measures.add_parser("songs", help="the OpenMSX songs, against FluidSynth")
    played.add_argument("banks", nargs="*", type=Path, help="by default, three of Debian's")
    suite = measures.add_parser("sfz", help="SFZ files, against sfizz; needs pysfizz")
    suite.add_argument("folder", type=Path, help="holds the files, at any depth")
    flags = parser.parse_args()
    with tempfile.TemporaryDirectory() as work:
        if flags.measure == "songs":
            songs(Path(work), {bank.name: bank for bank in flags.banks} or BANKS)
        else:
            sfz(Path(work), flags.folder.resolve())


if __name__ == "__main__":
    main()
