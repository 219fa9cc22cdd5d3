"""Scores to start from, and ways to measure sound."""

import csv
import io
import os
import shutil
import signal
import struct
import subprocess
import sys
import sysconfig
import time
import wave
from pathlib import Path

import numpy as np
import pytest

import itmoc
from itmoc.files.inputs import Disk
from itmoc.ir.declarations.catalogue import Catalogue
from itmoc.options import Options
from itmoc.pipeline import build, job_for

RATE = 44100
ROOT = Path(__file__).resolve().parent.parent
EXAMPLES = ROOT / "examples"
CHIP = str(EXAMPLES / "chip-patches.loops")
LAYERS = ("support", "ir", "compiler", "runtime", "backends", "driver")
CORPUS = Path(os.environ.get("ITMOC_CORPUS", ROOT.parent / "shared" / "corpus"))
ITMOC = [sys.executable, "-m", "itmoc"]
SCRIPTS = Path(sysconfig.get_path("scripts"))


LEFT_OUT = "left out"


def corpus(pattern, folder=CORPUS):
    """Parameters for other people's files, which are not part of the project."""
    found = [pytest.param(path.absolute(), id=path.name) for path in sorted(folder.glob(pattern))]
    skip = pytest.mark.skip(reason=f"{LEFT_OUT}: {folder / pattern}")
    return found or [pytest.param(None, marks=skip)]


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")


def needs_posix(what):
    return pytest.mark.skipif(os.name != "posix", reason=f"it needs POSIX's {what}")


def heed_signals():
    """A `preexec_fn` for a process that is to get signals. A test run may be ignoring them."""
    for number in (signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_DFL)


def score(instrument="sine", notes="0 a A4 1 100", extra=""):
    """One instrument, `a`, in a piece whose unit is a second."""
    return f"bpm 60\ninstrument a {instrument}\nend\n{extra}\npattern main 1\n{notes}\nend\n"


def sound(text, **options):
    return itmoc.render(text=text, **options).samples


def save(name, content):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def faults(*source, **options):
    with pytest.raises(itmoc.CompileError) as caught:
        itmoc.compile(*source, **options)
    return [each for each in caught.value.diagnostics if each.severity == "error"]


def write_wav(path, samples, rate=RATE):
    with wave.open(str(path), "wb") as file:
        file.setparams((1, 2, rate, 0, "NONE", ""))
        file.writeframes(np.rint(np.asarray(samples) * 32767).astype("<i2").tobytes())


def read_wav(path):
    with wave.open(str(path)) as file:
        assert file.getsampwidth() == 2
        frames = np.frombuffer(file.readframes(file.getnframes()), "<i2").astype(int)
        return frames if file.getnchannels() == 1 else frames.reshape(-1, 2)


def note_rows(cli, *arguments):
    run = cli(*arguments, "--emit", "notes")
    assert run.status == 0, run.err
    rows = csv.DictReader(io.StringIO(run.out))
    return [{k: v if k == "instrument" else float(v) for k, v in row.items()} for row in rows]


def rms(samples):
    return float(np.sqrt(np.mean(np.square(samples, dtype=float))))


def decibels(ratio):
    return 20 * np.log10(ratio)


def spectrum(samples, rate=RATE):
    """Frequencies and magnitudes, under a window whose leakage is far below -100 dB."""
    magnitudes = np.abs(np.fft.rfft(samples * np.kaiser(len(samples), 16)))
    return np.fft.rfftfreq(len(samples), 1 / rate), magnitudes


def pitch(samples, rate=RATE):
    """The strongest partial, by a parabola through the top of the spectrum."""
    frequencies, magnitudes = spectrum(samples - samples.mean(), rate)
    top = int(magnitudes[1:-1].argmax()) + 1
    a, b, c = np.log(magnitudes[top - 1 : top + 2])
    return (top + (a - c) / (2 * (a - 2 * b + c))) * frequencies[1]


def cents(a, b):
    return abs(1200 * np.log2(a / b))


def spawn(*arguments, **options):
    return subprocess.run(
        [*ITMOC, *map(str, arguments)], capture_output=True, timeout=120, **options
    )


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)


OPENMSX = corpus("*.mid", Path("/usr/share/games/openttd/baseset/openmsx"))


def midi(*tracks, kind=1, division=100):
    """Each track is hex bytes. With the default tempo, 100 ticks (0x64) are half a second."""
    chunks = [bytes.fromhex(track + "00 ff 2f 00") for track in tracks]
    body = b"".join(b"MTrk" + struct.pack(">I", len(chunk)) + chunk for chunk in chunks)
    return save("x.mid", b"MThd" + struct.pack(">IHHH", 6, kind, len(tracks), division) + body)


WAVES, EFFECTS = Catalogue().waves.built_in, Catalogue().effects.built_in


def heard(piece, **options):
    return itmoc.render(piece, **options).samples


def pitch_along(samples, rate=RATE):
    """The frequency from each frame to the next, of a sine wave, by its analytic signal."""
    from scipy.signal import hilbert
    from scipy.signal.windows import tukey

    phase = np.unwrap(np.angle(hilbert(samples * tukey(len(samples), 0.04))))
    return np.diff(phase) * rate / (2 * np.pi)


def built(path):
    """The graph, the Score and the report."""
    return build(job_for(str(path), Options(), Disk(itmoc.Limits())))


EXAMPLE_SCORES = [
    pytest.param(path, id=path.name)
    for path in sorted(EXAMPLES.glob("*.*"))
    if path.suffix != ".py"
]
