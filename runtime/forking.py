"""Runs a stream of blocks in a forked process, some way ahead of its reader.

Threads are no help here: a note is a few short calls of NumPy, and handing the interpreter's lock
back and forth between them takes longer than they do.

The blocks pass through a ring of shared memory. One pipe tells the reader of each slot that is
filled, and another tells the child of each that is free again. The child reports no errors: if it
stops early for any reason, the reader computes the rest, and meets the same error itself.
"""

import mmap
import os
import signal
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import islice
from typing import NamedTuple, NoReturn, TypeAlias

import numpy as np

from itmoc.ir.sample import Frames

Blocks: TypeAlias = Callable[[], Iterator[Frames]]
"""A function that gives the same blocks each time that it is called."""
_SLOTS = 12
_BATCH = 4
"""The slots that are given back at a time, since waking the child is slow."""
_WORD = 4
"""The bytes of the message that says how many frames a slot has been filled with."""


class _Pipe(NamedTuple):
    """The file descriptors of the two ends of a pipe."""

    reading: int
    writing: int


@contextmanager
def forked(stream: Blocks, channels: int, block: int) -> Iterator[Iterator[Frames]]:
    with ExitStack() as stack:
        try:
            memory = mmap.mmap(-1, _SLOTS * channels * block * 4)
            ring = np.frombuffer(memory, np.float32).reshape(_SLOTS, channels, block)
            filled, freed = _Pipe(*os.pipe()), _Pipe(*os.pipe())
            for end in (filled.reading, *freed):
                stack.callback(os.close, end)
            try:
                with _uninterrupted():
                    child = os.fork() or _produce(stream, ring, filled, freed)
                    stack.callback(_stop, child)
            finally:
                os.close(filled.writing)
        except OSError:  # The system has no memory, files or processes to spare.
            blocks = stream()
        else:
            blocks = _consume(stream, ring, filled, freed)
        yield blocks


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Defers the signals that stop a run, which Python would lose in its hooks around a fork."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, ())
    try:
        signal.pthread_sigmask(signal.SIG_BLOCK, (signal.SIGINT, signal.SIGTERM, signal.SIGHUP))
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _produce(stream: Blocks, ring: Frames, filled: _Pipe, freed: _Pipe) -> NoReturn:
    """Runs in the child, and exits once the blocks end or the parent's pipes close."""
    try:
        os.close(filled.reading)
        os.close(freed.writing)
        for number, frames in enumerate(stream()):
            if number >= _SLOTS and not os.read(freed.reading, 1):
                break
            count = frames.shape[1]
            ring[number % _SLOTS, :, :count] = frames
            os.write(filled.writing, count.to_bytes(_WORD))
    finally:
        os._exit(0)


def _consume(stream: Blocks, ring: Frames, filled: _Pipe, freed: _Pipe) -> Iterator[Frames]:
    number = 0
    while word := os.read(filled.reading, _WORD):
        frames = ring[number % _SLOTS, :, : int.from_bytes(word)].copy()
        number += 1
        if number % _BATCH == 0:
            os.write(freed.writing, bytes(_BATCH))
        yield frames
    yield from islice(stream(), number, None)


def _stop(child: int) -> None:
    # If SIGCHLD is ignored, the child may be gone already, and either call then fails.
    with suppress(ProcessLookupError, ChildProcessError):
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
