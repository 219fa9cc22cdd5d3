import io
import os
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from helpers import (
    EXAMPLES,
    ITMOC,
    RATE,
    SCRIPTS,
    read_wav,
    save,
    score,
    spawn,
    wait_for,
    write_wav,
)
from rich.console import Console

import itmoc
from itmoc.cli import terminal


@pytest.fixture
def song():
    return save("scores/song.txt", score(notes="0 a A4 1 50"))


def test_ways_to_name_the_output(cli, song):
    assert cli(song) == cli(song, "-o", "a.wav") == cli(song, "b.WAV") == (0, b"", "")
    piped = spawn("-", "-o", "-", input=song.read_bytes()).stdout
    subprocess.run([SCRIPTS / "itmoloops", song, "c.wav"], check=True)
    assert {Path(name).read_bytes() for name in ("song.wav", "a.wav", "b.WAV", "c.wav")} == {piped}
    assert np.abs(read_wav("song.wav")).max() == 16383


@pytest.mark.parametrize(
    ("format", "extension", "start"),
    [
        ("ir", "ir", b"graph"),
        ("json", "json", b"{"),
        ("dot", "gv", b"digraph"),
        ("loops", "loops", b"bpm"),
        ("notes", "csv", b"start,"),
    ],
)
def test_text_goes_to_standard_output_or_by_extension(cli, song, format, extension, start):
    shown = cli(song, "--emit", format).data
    assert cli(song, "-o", f"x.{extension}").status == 0
    assert shown.startswith(start) and Path(f"x.{extension}").read_bytes() == shown


def test_check_and_emit_ir_write_no_file(cli, song):
    assert cli(song, "--check") == (0, b"", "")
    assert "%0 = source A4 sine" in cli(song, "--emit-ir").out
    assert sorted(os.listdir()) == ["scores", "tone.wav"]


def test_help_and_version(cli):
    assert "examples:" in cli("--help").out
    assert cli("--version").out == f"itmoc {itmoc.__version__}\n"


@pytest.mark.parametrize(
    "flags",
    [
        "other.txt", "--nope", "-o x.txt", "--check -o x.wav", "--normalize --lufs -9", "-j 2",
        "--bits float -o x.flac", "--start 2 --end 1", "--start 9", "--solo nobody", "--bpm nan",
        "--limit speed=1", "--limit notes=many", "--encoding hex", "--emit ir --solo a",
        "--patches tone.wav", "--wave sampler", "--normalize -o x.json",
    ],
)  # fmt: skip
def test_wrong_calls(cli, song, flags):
    run = cli(song, *flags.split())
    assert run.status == 2 and "error" in run.err
    assert sorted(os.listdir()) == ["scores", "tone.wav"]


def test_a_missing_extra_is_one_line(song):
    hide = "import sys; sys.modules['matplotlib'] = None; from itmoc.__main__ import run; run()"
    run = subprocess.run(
        [sys.executable, "-c", hide, song, "-o", "x.png", "--diagnostics=short"],
        capture_output=True,
        text=True,
    )
    assert run.returncode == 1 and run.stderr.count("\n") == 1
    assert "missing-extra" in run.stderr and 'pip install ".[plot]"' in run.stderr


def test_a_plain_render_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", *ITMOC[1:], EXAMPLES / "canon.loops"]
    report = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = {line.split("|")[-1].strip() for line in report.splitlines()}
    assert "numpy" in imported
    assert not imported & {
        "scipy",
        "networkx",
        "rich",
        "soundfile",
        "soxr",
        "threadpoolctl",
        "mido",
        "importlib.metadata",
    }


def on_terminal(*arguments, delay=1):
    import pty

    code = f"import itmoc.cli.terminal as t; t._BAR_DELAY = {delay}; from itmoc.__main__ import run; run()"
    ours, theirs = pty.openpty()
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(
        [sys.executable, "-c", code, *arguments], stdout=theirs, stderr=theirs, env=environment
    ):
        os.close(theirs)
        shown = b""
        with pytest.raises(OSError), open(ours, "rb", buffering=0) as screen:  # It ends with EIO.
            while True:
                shown += screen.read(4096)
    return shown.decode()


@pytest.mark.skipif(sys.platform != "linux", reason="relies on how Linux closes a terminal")
def test_what_a_terminal_shows(song):
    assert on_terminal(song, delay=99) == "song.wav  0:01.00  peak -6.0 dBFS\r\n"
    assert "%" in on_terminal(song, delay=0)
    assert on_terminal(song, "--quiet", delay=0) == ""
    assert "is a terminal" in on_terminal(song, "-o", "-")


@pytest.mark.skipif(sys.platform != "linux", reason="relies on how Linux closes a terminal")
def test_a_signal_gives_the_cursor_back():
    plugin = """
import attrs, itmoc, signal
@attrs.frozen
class Stop(itmoc.Effect): ...
itmoc.register(Stop)(lambda *_: lambda block, start: signal.raise_signal(15) if start > 5e6 else block)
"""
    path = save("s.txt", score("sine effect stop", "0 a A4 999 20"))
    shown = on_terminal(path, "--plugin", save("stop.py", plugin), delay=0)
    assert shown.rindex("\x1b[?25h") > shown.rindex("\x1b[?25l") and "Traceback" not in shown


@pytest.mark.skipif(sys.platform != "linux", reason="relies on how Linux closes a terminal")
@pytest.mark.parametrize(
    ("effect", "flags", "said"),
    [
        ("echo delay=0.5 decay=0.5", [], True),
        ("reverb", [], True),
        ("reverb", ["--tail"], False),
        ("reverb", ["--end", "0.5"], False),
        ("reverb mix=0", [], False),
        ("lowpass cutoff=900", [], False),
    ],
)
def test_the_closing_line_says_when_effects_are_cut_off(effect, flags, said):
    path = save("s.txt", score(f"sine effect {effect}", "0 a A4 1 20"))
    assert ("`--tail`" in on_terminal(path, *flags, delay=99)) == said


@pytest.mark.parametrize("form", ["music.wav {}", "music.flac -o {}"])
def test_a_swapped_order(cli, song, form):
    run = cli(*form.format(song).split())
    assert run.status == 2 and "the order is swapped" in run.err
    assert f"itmoc {song} -o {form.split()[0]}" in run.err and song.read_text().startswith("bpm")


def test_watch(work):
    def text(seconds):
        return score("sampler sample=tone.wav root=A4", f"0 a A4 {seconds} 100")

    def frames():
        return read_wav("s.wav") if os.path.exists("s.wav") else []

    path, log = save("s.txt", text(1)), work.parent / "log"
    with (
        log.open("w") as errors,
        subprocess.Popen([*ITMOC, path, "--watch"], stderr=errors) as watcher,
    ):
        try:
            wait_for(lambda: len(frames()) == RATE)
            save("swap", text(2)).replace(path)
            wait_for(lambda: len(frames()) == 2 * RATE)
            write_wav("tone.wav", np.full(50, 0.25))
            wait_for(lambda: frames()[0] > 8000)
            save(path, text("oops"))
            wait_for(lambda: "malformed-value" in log.read_text())
            assert len(frames()) == 2 * RATE
            save(path, text(3))
            wait_for(lambda: len(frames()) == 3 * RATE)
        finally:
            watcher.terminate()


@pytest.mark.parametrize(
    "output", ["x.wav", "x.ogg", "x.png", "x.mid", "x.loops", "x.csv", "x.json", "x.dot"]
)
def test_an_empty_piece_suits_every_output(cli, output):
    assert cli("-e", "", "--from", "melo", "-o", output).status == 0
    assert Path(output).stat().st_size


def test_the_progress_bar_starts_no_thread(monkeypatch):
    """A later pass, such as that of `--normalize`, forks while the bar is shown."""
    monkeypatch.setattr(terminal, "_BAR_DELAY", -1)
    screen, threads = terminal.Terminal(), threading.active_count()
    screen.verbose = True
    screen.console = Console(file=io.StringIO(), force_terminal=True, _environ={})
    with screen.bar("song") as advance:
        advance(1, 4)
        advance(2, 4)
        assert "50%" in screen.console.file.getvalue() and threading.active_count() == threads
