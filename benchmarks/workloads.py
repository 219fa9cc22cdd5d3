"""The scores that the benchmark makes for itself."""

import random
import re
import struct
from pathlib import Path

from itmoc.files.inputs import Disk
from itmoc.ir.units import pitch_name
from itmoc.options import Options
from itmoc.pipeline import build, job_for
from itmoc.support.limits import Limits


def portable(score: Path) -> str:
    """The score's text, with sample paths that hold in any folder."""
    disk = Disk(Limits())

    def absolute(match: re.Match[str]) -> str:
        return f'sample="{disk.find_sample(match[1], str(score.parent))[0].path}"'

    return re.sub(r"sample=(\S+)", absolute, score.read_text())


def repeated(score: Path, times: int) -> str:
    """The song played over and over, by calling it as a pattern."""
    song = re.sub(r"pattern main\b", "pattern song", portable(score))
    return f"{song}\npattern main 1 0 @song repeat={times} end\n"


def with_vibrato_and_sweeps(score: Path) -> str:
    """Every instrument gets vibrato, and a filter that opens from the first note to the last."""
    piece = build(job_for(str(score), Options(), Disk(Limits()))).score
    beats = piece.end / piece.tempo.ticks_per_beat
    song = re.sub(r"pattern main\b", "pattern song", portable(score))
    extra = r"\1 vibrato=0.3 effect lowpass cutoff=500 end"
    song = re.sub(r"(?ms)^(instrument\b.*?)^end\b", extra, song)
    sweeps = "".join(f"0 {each.name} cutoff=8kHz over={beats}\n" for each in piece.instruments)
    return f"{song}\npattern main 1 0 @song\n{sweeps}end\n"


def seconds(score: Path) -> float:
    return float(build(job_for(str(score), Options(), Disk(Limits()))).score.seconds)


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
    header = b"MThd" + struct.pack(">IHHH", 6, 0, 1, 500)
    return header + b"MTrk" + struct.pack(">I", len(track)) + track
