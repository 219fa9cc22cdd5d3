"""Plays a signal while it is being rendered, through miniaudio."""

import os
import sys
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from typing import Any

from itmoc.runtime.signal import Signal
from itmoc.support.diagnostics import failure, needing

with needing("play", "playing"):
    import miniaudio

_BUFFER_SECONDS = 0.1
_BLOCKS_AHEAD = 3


def play(signal: Signal, interrupted: Callable[[], bool] = lambda: False) -> None:
    """Plays a signal to its end, or until `interrupted` returns True."""
    queue: deque[bytes] = deque()

    def feed() -> Generator[bytes, int, None]:
        """Feeds the device, on its thread. If the render falls behind, the device plays silence."""
        wanted = yield b""
        while True:
            size, taken = 4 * signal.channels * wanted, b""
            while queue and len(taken) < size:
                piece, queue[0] = queue[0][: size - len(taken)], queue[0][size - len(taken) :]
                taken += piece
                if not queue[0]:
                    queue.popleft()
            wanted = yield taken

    def wait_until_at_most(blocks: int) -> bool:
        while len(queue) > blocks:
            if interrupted():
                return False
            if not device.running:
                raise failure("no-audio-device", "the audio device stopped")
            time.sleep(0.02)
        return True

    with _open_device(signal) as device:
        for block in signal.blocks():
            queue.append(block.clip(-1, 1).T.tobytes())
            if not device.running:
                next(feeder := feed())
                device.start(feeder)
            if not wait_until_at_most(_BLOCKS_AHEAD):
                return
        if wait_until_at_most(0):
            time.sleep(3 * _BUFFER_SECONDS)


def _open_device(signal: Signal) -> Any:
    """Opens the backend that `ITMOC_AUDIO` names, or else the first real one that works."""
    chosen = os.environ.get("ITMOC_AUDIO", "").upper()
    backends = [
        b
        for b in miniaudio.Backend
        if (b.name == chosen if chosen else b.name not in ("NULL", "CUSTOM"))
    ]
    try:
        if backends:
            with _stderr_discarded():
                return miniaudio.PlaybackDevice(
                    miniaudio.SampleFormat.FLOAT32,
                    signal.channels,
                    signal.rate,
                    round(1000 * _BUFFER_SECONDS),
                    backends=backends,
                    app_name="itmoc",
                )
    except miniaudio.MiniaudioError:
        pass
    raise failure("no-audio-device", "there is no audio device to play on")


@contextmanager
def _stderr_discarded() -> Iterator[None]:
    """Discards standard error, which ALSA and JACK flood while they look for a device."""
    sys.stderr.flush()
    saved = os.dup(2)
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)
