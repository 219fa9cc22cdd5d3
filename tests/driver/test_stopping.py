"""A signal or a killed process leaves every old file whole, and nothing new behind."""

import io
import os
import random
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import psutil
import pytest
import soundfile
from helpers import RATE, heed_signals, needs_posix, save, score, wait_for

import itmoc
from itmoc.batch import scheduling

RUNS = int(os.environ.get("ITMOC_SIGNAL_RUNS", 24))
ALBUM = "a.txt b.txt c.txt --out-dir out"
CALLS = {
    **{f"a.txt -o out/a.{kind}": [f"a.{kind}"] for kind in ("wav", "flac", "ogg", "mp3")},
    "a.txt -o out/mix.flac --stems out": ["mix.flac", "a.wav", "b.wav"],
    f"{ALBUM} -j 2": ["a.wav", "b.wav", "c.wav"],
    f"{ALBUM} -j 2 --emit ogg": ["a.ogg", "b.ogg", "c.ogg"],
    f"{ALBUM} -j 1 --emit mp3": ["a.mp3", "b.mp3", "c.mp3"],
}
ENDLESS = 20_000
# Python has started, and the command is about to import all the rest, when this prints its dot.
ANNOUNCING = """
import os, sys
sys.addaudithook(lambda event, about: event == "import" and about[0] == "itmoc.cli" and os.write(1, b"."))
from itmoc.__main__ import run
run()
"""


def lay_out(outputs, seconds=ENDLESS):
    soundfile.write("tone.flac", soundfile.read("tone.wav")[0], RATE)
    notes, other = (
        f"0 a A4 {seconds} 10 0 b A4 1 10",
        "instrument b sampler sample=tone.flac root=A4 end",
    )
    for name in "abc":
        save(f"{name}.txt", score("noise effect reverb", notes, other))
    for name in outputs:
        save(f"out/{name}", "old")


@contextmanager
def started(call, first="", preexec_fn=heed_signals):
    """Runs the command in a process group of its own, and kills what is left of that afterwards."""
    command = [sys.executable, "-c", first + ANNOUNCING, *call.split()]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, **pipes, start_new_session=True, preexec_fn=preexec_fn) as run:
        try:
            assert run.stdout.read(1) == b"."
            yield run
        finally:
            with suppress(OSError):
                os.killpg(run.pid, signal.SIGKILL)


def temporaries():
    return list(Path("out").glob(".itmoc-*"))


def errors_of(run):
    """Standard error ends only when every process that the command started has ended too."""
    return run.communicate(timeout=60)[1].decode()


def contents():
    return {path.name: path.read_bytes() for path in Path("out").iterdir()}


@needs_posix("signals")
@pytest.mark.parametrize("seed", range(RUNS))
def test_a_signal_at_a_random_moment(seed):
    """A third of the pieces are short, so that the signal may come as the files are renamed."""
    chance = random.Random(seed)
    call, outputs = list(CALLS.items())[seed % len(CALLS)]
    number = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)[seed % 3]
    seconds = chance.choice([2, ENDLESS, ENDLESS])
    lay_out(outputs, seconds)
    with started(call) as run:
        if chance.random() < 0.25:
            time.sleep(chance.uniform(0, 0.5))
        else:
            wait_for(lambda: temporaries() or b"old" not in contents_of(outputs))
            time.sleep(0.5 * chance.random() ** 3)
        chance.choice([os.kill, os.killpg])(run.pid, number)
        status, left = run.wait(60), contents()
        assert errors_of(run) == ""
    assert sorted(left) == sorted(outputs) and left == contents()
    new = [name for name in outputs if left[name] != b"old"]
    assert status == 128 + number or (status == 0 and new == outputs)
    assert not new or (seconds != ENDLESS and (new == outputs or "--out-dir" in call))
    for name in new:
        assert len(soundfile.read(f"out/{name}")[0]) == seconds * RATE


def contents_of(outputs):
    return [Path("out", name).read_bytes() for name in outputs]


@needs_posix("signals")
@pytest.mark.parametrize("kind", ["flac", "ogg", "mp3"])
def test_a_signal_just_as_the_encoders_thread_starts(kind):
    lay_out([f"a.{kind}"])
    first = """
import signal, threading
start = threading.Thread.start
threading.Thread.start = lambda thread: (start(thread), signal.raise_signal(signal.SIGTERM))
"""
    with started(f"a.txt -o out/a.{kind}", first) as run:
        assert (errors_of(run), run.returncode, contents()) == ("", 143, {f"a.{kind}": b"old"})


@needs_posix("signals")
def test_a_signal_between_two_renames_lets_the_rest_follow():
    lay_out(outputs := ["mix.wav", "a.wav", "b.wav"], seconds=1)
    first = """
import os, signal
replace = os.replace
os.replace = lambda *paths: (replace(*paths), signal.raise_signal(signal.SIGINT))
"""
    with started("a.txt -o out/mix.wav --stems out", first) as run:
        assert (errors_of(run), run.returncode) == ("", 130)
    assert sorted(contents()) == sorted(outputs) and b"old" not in contents().values()


@needs_posix("signals")
def test_nohup_is_respected():
    lay_out(["a.wav"])
    with started(
        "a.txt -o out/a.wav", preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_IGN)
    ) as run:
        wait_for(temporaries)
        run.send_signal(signal.SIGHUP)
        run.terminate()
        assert run.wait(60) == 143


@needs_posix("signals")
def test_graphviz_is_stopped_too(monkeypatch, work):
    lay_out(["a.svg"])
    save(
        "bin/dot", "#!/bin/sh\nread line; echo $$ > starting; mv starting pid; exec sleep 999\n"
    ).chmod(0o755)
    monkeypatch.setenv("PATH", f"{work / 'bin'}:{os.environ['PATH']}")
    with started("a.txt -o out/a.svg") as run:
        wait_for(Path("pid").exists)
        dot = psutil.Process(int(Path("pid").read_text()))
        run.terminate()
        with suppress(psutil.NoSuchProcess):
            wait_for(lambda: dot.status() == psutil.STATUS_ZOMBIE)
        assert (errors_of(run), run.returncode, contents()) == ("", 143, {"a.svg": b"old"})


@contextmanager
def an_album_in_progress():
    """Yields the command, which can be killed on any system, once both of its workers write."""
    lay_out(["a.wav", "b.wav", "c.wav"])
    save("c.txt", score())
    command = [sys.executable, "-m", "itmoc", *ALBUM.split(), "-j", "2"]
    with subprocess.Popen(command, stderr=subprocess.PIPE) as run:
        try:
            wait_for(lambda: len(temporaries()) == 2)
            yield run
        finally:
            run.kill()


def test_a_killed_parent_takes_its_workers_with_it():
    with an_album_in_progress() as run:
        run.kill()
        assert errors_of(run) == ""
    assert contents() == dict.fromkeys(["a.wav", "b.wav", "c.wav"], b"old")


def test_a_killed_worker_fails_only_its_score_and_leaves_nothing():
    with an_album_in_progress() as run:
        for path in temporaries():
            os.kill(int(path.name.split("-")[1]), 9)
        assert errors_of(run).rstrip().endswith("failed: a.txt, b.txt")
    left = contents()
    assert left.pop("c.wav").startswith(b"RIFF") and left == {"a.wav": b"old", "b.wav": b"old"}


# A program that uses the library keeps Python's own handler, which raises KeyboardInterrupt.


@pytest.fixture
def ctrl_c():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda: signal.raise_signal(signal.SIGINT)
    signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize("kind", ["flac", "ogg", "mp3"])
def test_the_library_never_starts_a_second_encoder_thread(kind, ctrl_c, monkeypatch):
    threads, start = [], threading.Thread.start
    monkeypatch.setattr(
        threading.Thread, "start", lambda thread: (threads.append(thread), start(thread), ctrl_c())
    )
    with pytest.raises(KeyboardInterrupt):
        itmoc.sine(440, 9, amplitude=0.5).save(f"x.{kind}")
    (thread,) = threads
    thread.join()
    assert os.listdir() == ["tone.wav"]


@pytest.mark.parametrize("kind", ["flac", "ogg", "mp3"])
@pytest.mark.parametrize("share", [0, 0.5])
def test_ctrl_c_is_not_lost_while_a_sample_is_decoded(kind, share, ctrl_c, monkeypatch):
    soundfile.write(f"x.{kind}", np.random.default_rng(0).uniform(-0.3, 0.3, 5 * RATE), RATE)
    size, pressed = os.path.getsize(f"x.{kind}"), []

    class Interrupted(io.BytesIO):
        def readinto(self, buffer):
            if share <= self.tell() / size < share + 0.2 and not pressed:
                pressed.append(True)
                ctrl_c()
            return super().readinto(buffer)

    monkeypatch.setattr(io, "BytesIO", Interrupted)
    with pytest.raises(KeyboardInterrupt):
        itmoc.load(f"x.{kind}")


def test_ctrl_c_kills_the_librarys_workers(ctrl_c, monkeypatch):
    lay_out(outputs := ["a.wav", "b.wav", "c.wav"])
    workers = []

    def interrupt(connections):
        wait_for(lambda: len(temporaries()) == 2)
        workers.extend(int(path.name.split("-")[1]) for path in temporaries())
        ctrl_c()

    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: {0, 1}, raising=False)
    monkeypatch.setattr(scheduling, "wait_for_any", interrupt)
    with pytest.raises(KeyboardInterrupt):
        itmoc.render_many(["a.txt", "b.txt", "c.txt"], "out")
    assert contents() == dict.fromkeys(outputs, b"old")
    assert not set(workers) & {child.pid for child in psutil.Process().children(recursive=True)}


def test_ctrl_c_cancels_what_waits_on_the_callers_executor(ctrl_c, monkeypatch):
    release = threading.Event()
    monkeypatch.setattr(scheduling, "wait", lambda *futures, **when: ctrl_c())
    with ThreadPoolExecutor(1) as pool:
        pool.submit(release.wait)
        with pytest.raises(KeyboardInterrupt):
            itmoc.render_many([save("a.melo", "c")], "out", executor=pool)
        release.set()
    assert contents() == {}
