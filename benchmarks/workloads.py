"""The scores that the benchmark makes for itself."""

import math
import random
import re
import struct
from pathlib import Path

import numpy as np
import soundfile

import itmoc
from itmoc.files.inputs import Disk
from itmoc.ir.score import Score
from itmoc.ir.units import pitch_name
from itmoc.options import Options
from itmoc.pipeline import build, job_for
from itmoc.support.limits import Limits

_SCALE = (0, 2, 3, 5, 7, 8, 10)


def portable(score: Path) -> str:
    """The score's text, with sample paths that hold in any folder."""
    disk = Disk(Limits())

    def absolute(match: re.Match[str]) -> str:
        return f'sample="{disk.find_sample(match[1], str(score.parent))[0].path}"'

    return re.sub(r'sample="?([^\s"]+)"?', absolute, score.read_text())


def called(score: Path, times: int) -> str:
    """The song played over and over, from a statement for each time."""
    beats = math.ceil(_beats(score))
    return _as_pattern(score, "".join(f"{turn * beats} @song\n" for turn in range(times)))


def an_hour_of(score: Path) -> str:
    return _as_pattern(score, f"0 @song repeat={math.ceil(3600 / _compiled(score).seconds)}\n")


def in_a_room(text: str) -> str:
    """Sends every instrument of a song to one bus, which has a `room`."""
    sent = re.sub(r"(?ms)^(instrument\b.*?)^end\b", r"\1 send hall gain=-9dB end", text)
    return f"{sent}\nbus hall effect room mix=1 end\n"


def on_saws(text: str) -> str:
    """Every sampler becomes a saw."""
    return re.sub(r'\b(sample="[^"]*"|root=\S+|loop=\S+)', "", text).replace(" sampler", " saw")


def with_rich_voices(text: str) -> str:
    """Every instrument gets three unison copies, and a filter that closes within each note."""
    keys = r'\1 unison=3 filter lowpass cutoff="5kHz >600:200ms" end'
    return re.sub(r"(?ms)^(instrument\b.*?)^end\b", keys, text)


def with_vibrato_and_sweeps(score: Path) -> str:
    """Every instrument gets vibrato, and a filter that opens from the first note to the last."""
    beats, instruments = _beats(score), _compiled(score).instruments
    sweeps = "".join(f"0 {each.name} cutoff=8kHz over={beats}\n" for each in instruments)
    extra = r"\1 vibrato=0.3 effect lowpass cutoff=500 end"
    return re.sub(r"(?ms)^(instrument\b.*?)^end\b", extra, _as_pattern(score, f"0 @song\n{sweeps}"))


def _as_pattern(score: Path, statements: str) -> str:
    """The song becomes the pattern `song`, under a `main` of these statements, timed in beats."""
    song = re.sub(r"pattern main\b", "pattern song", portable(score))
    return f"{song}\npattern main 1\n{statements}end\n"


def _compiled(score: Path) -> Score:
    return build(job_for(str(score), Options(), Disk(Limits()))).score


def _beats(score: Path) -> float:
    piece = _compiled(score)
    return piece.end / piece.tempo.ticks_per_beat


def dozen_samplers(folder: Path) -> str:
    """A minute and a half on twelve samplers, whose samples are written to the folder."""
    rng = random.Random(3)
    lines, notes = ["bpm 128"], []
    for number in range(12):
        path = folder / f"sample{number}.wav"
        soundfile.write(path, _plucked(rng, seconds=0.2 + number / 12), 44100, "PCM_16")
        loop = "loop=3000,8000" if number % 3 == 0 else ""
        echo = "effect echo delay=0.23 decay=0.2" if number % 4 == 1 else ""
        lines.append(
            f'instrument s{number} sampler sample="{path}" root=C5 {loop} '
            f"attack=0.005 release=0.05 {echo} end"
        )
        for start in rng.sample(range(768), 100):
            pitch = pitch_name(48 + 12 * (number % 3) + rng.choice(_SCALE))
            notes.append(f"{start} s{number} {pitch} {rng.choice((1, 2, 4, 8))} {10 + number}")
    return "\n".join([*lines, "pattern main 4", *notes, "end", ""])


def _plucked(rng: random.Random, seconds: float) -> np.ndarray:
    time = np.arange(round(seconds * 44100)) / 44100
    partials = (rng.random() / n * np.sin(2 * np.pi * 523.25 * n * time) for n in range(1, 6))
    return 0.4 * sum(partials) * np.exp(-2 * time)


def dense_chiptune(notes: int = 4000) -> str:
    """Short notes whose lengths and velocities seldom repeat, as a played MIDI file's are."""
    rng = random.Random(4)
    waves = ["square duty=12", "square duty=25", "square duty=50", "triangle"]
    lines = ["bpm 150"]
    lines += (
        f"instrument c{number} {wave} attack=0.005 release=0.02 end"
        for number, wave in enumerate(waves)
    )
    lines.append("pattern main 480")
    for number in range(len(waves)):
        start = 0
        for _ in range(notes // len(waves)):
            step = rng.choice((120, 120, 120, 240))
            pitch = pitch_name(72 - 12 * number + 12 * rng.randrange(2) + rng.choice(_SCALE))
            length = rng.randint(step // 2, step)
            lines.append(f"{start} c{number} {pitch} {length} {rng.randint(8, 22)}")
            start += step
    return "\n".join([*lines, "end", ""])


def python_notes(count: int, *, filtered: bool) -> itmoc.Sound:
    """Eight notes a second, made with the library. No two filters are alike."""
    rng = random.Random(5)
    notes = [itmoc.saw(pitch_name(rng.randrange(48, 84)), 0.25).gain(0.2) for _ in range(count)]
    if filtered:
        notes = [note.lowpass(rng.uniform(500, 5000)) for note in notes]
    return itmoc.chord(note.at(number / 8) for number, note in enumerate(notes))


def no_shared_tones(notes: int = 3000) -> str:
    """Four minutes in which no two notes have both the same wave and the same pitch."""
    rng = random.Random(1)
    keys = range(36, 96)
    count = notes // len(keys)
    lines = ["bpm 120"]
    for number in range(count):
        lines.append(
            f"instrument i{number} square duty={25 + number / 2} attack=0.01 release=0.05 end"
        )
    lines.append("pattern main 16")
    for number in range(count):
        for key in keys:
            lines.append(
                f"{rng.randrange(7680)} i{number} {pitch_name(key)} {rng.randint(4, 24)} 6"
            )
    return "\n".join([*lines, "end", ""])


def random_notes(notes: int, beats: int) -> str:
    """Notes written out one by one, scattered over the given length."""
    rng = random.Random(2)
    lines = ["bpm 120", "instrument a triangle attack=0.01 release=0.05 end", "pattern main 16"]
    for _ in range(notes):
        pitch = pitch_name(rng.randrange(36, 96))
        lines.append(
            f"{rng.randrange(16 * beats)} a {pitch} {rng.randint(1, 16)} {rng.randint(1, 3)}"
        )
    return "\n".join([*lines, "end", ""])


def controller_events(count: int) -> bytes:
    """A MIDI file of a thousand events a second, which move volume, pan and bend under notes."""
    track = bytearray()
    for number in range(count):
        if number % 500 == 0:
            track += bytes([0, 0x80, 60, 0, 0, 0x90, 60, 100])
        status, first = ((0xB0, 11), (0xB0, 10), (0xE0, 0))[number % 3]
        track += bytes([1, status, first, number % 127 + 1])
    return _midi_file(track)


def under_the_pedal(notes: int = 2000) -> bytes:
    """A MIDI file of 16 random piano notes a second, under a sustain pedal that never lifts."""
    rng, track = random.Random(6), bytearray([0, 0xB0, 64, 127])
    for _ in range(notes):
        key = rng.randrange(36, 96)
        track += bytes([0, 0x90, key, rng.randrange(30, 100), 62, 0x80, key, 0])
    return _midi_file(track + bytes([0, 0xFF, 0x2F, 0]))


def _midi_file(track: bytearray) -> bytes:
    """Wraps one track, whose ticks are milliseconds."""
    header = b"MThd" + struct.pack(">IHHH", 6, 0, 1, 500)
    return header + b"MTrk" + struct.pack(">I", len(track)) + track
