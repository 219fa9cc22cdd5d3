"""The second process: it changes no bit, is never left behind, and may fail."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import EXAMPLES, ITMOC, heed_signals, save, score, wait_for
from numpy.testing import assert_allclose, assert_array_equal

import itmoc
from itmoc.ir.nodes import Branch
from itmoc.runtime.forking import forked
from itmoc.runtime.passes import split_work
from itmoc.runtime.signal import Signal

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks"),
    pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning"),  # pytest-xdist has threads.
]
TWO_CORES = pytest.mark.skipif(
    sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2, reason="it needs two cores"
)
SOLO = score(
    "saw release=0.2",
    " ".join(f"{i / 4} a {'CDEFGAB'[i % 7]}{3 + i % 3} {1 + i % 5 / 7:.2f} 9" for i in range(4000)),
)


def children(pid):
    lists = Path(f"/proc/{pid}/task").glob("*/children")
    return {int(child) for each in lists for child in each.read_text().split()}


def numbered(fails_in_the_child_at=None):
    """Blocks of varied lengths that tell which process made them."""
    parent = os.getpid()

    def stream():
        for number in range(100):
            in_child = os.getpid() != parent
            if in_child and number == fails_in_the_child_at:
                raise MemoryError
            rows = [[number] * (1 + number % 8), [in_child] * (1 + number % 8)]
            yield np.array(rows, np.float32)

    return stream


@pytest.mark.parametrize("fails_at", [None, 0, 40])
def test_the_reader_makes_what_the_child_does_not(fails_at):
    with forked(numbered(fails_at), 2, 8) as blocks:
        got = list(blocks)
    assert len(got) == 100
    for number, block in enumerate(got):
        by_child = fails_at is None or number < fails_at
        assert block.T.tolist() == [[number, by_child]] * (1 + number % 8)


def test_it_goes_on_alone_if_it_cannot_fork(monkeypatch):
    def refuse():
        raise BlockingIOError

    files = len(os.listdir("/proc/self/fd"))
    monkeypatch.setattr(os, "fork", refuse)
    with forked(numbered(), 2, 8) as blocks:
        assert [block[1, 0] for block in blocks] == [0] * 100
    assert len(os.listdir("/proc/self/fd")) == files


def test_a_reader_that_stops_early_leaves_nothing_behind():
    before = children(os.getpid()), len(os.listdir("/proc/self/fd"))
    blocks = Signal.of_graph(itmoc.compile(text=SOLO), fork=True).blocks()
    next(blocks)
    assert len(children(os.getpid()) - before[0]) == 1
    blocks.close()
    assert (children(os.getpid()), len(os.listdir("/proc/self/fd"))) == before


@pytest.mark.parametrize("loop", [False, True])
@pytest.mark.parametrize("name", ["night-bus", "dungeon", "canon"])
def test_two_processes_give_the_bits_of_one(monkeypatch, name, loop):
    graph = itmoc.compile(EXAMPLES / f"{name}.loops", loop=loop)
    monkeypatch.setattr(split_work, "WORTH_A_CORE", np.inf)
    whole = Signal.of_graph(graph).to_array()
    monkeypatch.setattr(split_work, "WORTH_A_CORE", 1)
    assert any(isinstance(node, Branch) for node in split_work.split_work(graph).nodes)
    for first in (0, graph.frames // 3):
        one, two = (
            Signal.of_graph(graph, block=20_000, fork=fork).between(first, graph.frames).to_array()
            for fork in (False, True)
        )
        assert_array_equal(one, two)
        assert_allclose(one, whole[first:], atol=1e-5)


@TWO_CORES
def test_the_command_writes_the_same_file_on_one_core_and_from_python():
    command = [*ITMOC, save("solo.loops", SOLO), "--end", "60", "--bits", "float", "-o"]
    subprocess.run([*command, "two.wav"], check=True)
    one_core = {min(os.sched_getaffinity(0))}
    subprocess.run(
        [*command, "one.wav"], check=True, preexec_fn=lambda: os.sched_setaffinity(0, one_core)
    )
    itmoc.render("solo.loops", end=60).save("python.wav", bits="float")
    assert len({Path(f"{name}.wav").read_bytes() for name in ("one", "two", "python")}) == 1


@TWO_CORES
@pytest.mark.parametrize("how", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_the_child_ends_with_the_command(how):
    command = [*ITMOC, save("solo.loops", SOLO), "-o", "solo.mp3"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, preexec_fn=heed_signals) as run:
        wait_for(lambda: children(run.pid))
        run.send_signal(getattr(signal, how))
        assert run.communicate(timeout=60)[1] == b""  # The child holds the pipe while it lives.
    assert not os.path.exists("solo.mp3")
