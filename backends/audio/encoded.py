"""Writes FLAC, Ogg Vorbis and MP3 files through soundfile."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import Any, BinaryIO, cast

import numpy as np
import soundfile
from numpy.typing import NDArray

from itmoc.backends.audio.comments import stand_ins, with_loop_comments
from itmoc.backends.audio.pcm import quantized
from itmoc.backends.audio.tags import id3, texts_of
from itmoc.backends.product import Product
from itmoc.ir.sample import Frames
from itmoc.support.diagnostics import failure
from itmoc.support.hints import advise, option

_LOSSY = {"ogg": "VORBIS", "mp3": "MPEG_LAYER_III"}
_RATES = {
    "mp3": (8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000),
    "ogg": range(8000, 192_001),
}


def write(product: Product, file: BinaryIO) -> None:
    """Writes the product's signal, tags and loop as FLAC, Ogg Vorbis or MP3, as its format says."""
    signal, name = product.signal, product.format
    hint = advise("try {}", option("rate", 44100))
    refusal = failure("cannot-encode", f"{name} cannot hold {signal.rate} Hz", hint)
    if name in _RATES and signal.rate not in _RATES[name]:
        raise refusal
    if not signal.frames and name in ("flac", "mp3"):
        raise failure("cannot-encode", f"{name} cannot hold a piece of length 0", "write `.wav`")
    subtype = _LOSSY.get(name) or {"8": "PCM_S8", "16": "PCM_16", "24": "PCM_24"}[product.bits]

    if name == "mp3":  # libsndfile's own MP3 tags hold only Latin letters.
        file.write(id3(product.tags))
        if product.loop:
            message = "an MP3 file cannot mark a loop, and has a gap when it is repeated"
            product.report.warning("unmarked-loop", message, hint="write `.ogg`, `.flac` or `.wav`")
    loop = range(0) if name == "mp3" else product.loop
    sink = _Sink(file, partial(with_loop_comments, loop=loop))

    def open_encoder() -> Any:
        encoder = soundfile.SoundFile(
            cast(BinaryIO, sink), "w", signal.rate, signal.channels, subtype, format=name.upper()
        )
        for tag, text in (
            () if name == "mp3" else (texts_of(product.tags) | stand_ins(loop)).items()
        ):
            setattr(encoder, tag, text)
        return encoder

    bits = None if name in _LOSSY else int(product.bits)
    try:
        _encode((_prepared(block, bits) for block in signal.blocks()), open_encoder, sink)
    except soundfile.LibsndfileError:
        raise refusal from None
    file.seek(0, os.SEEK_END)


def _prepared(block: Frames, bits: int | None) -> NDArray[Any]:
    return (quantized(block, bits).astype(np.int32) << 32 - bits if bits else block.clip(-1, 1)).T


def _encode(blocks: Iterable[NDArray[Any]], open_encoder: Callable[[], Any], sink: "_Sink") -> None:
    """Encodes a block at a time, since one long write would crash the Vorbis encoder.

    Each block is encoded on another thread while the next is rendered. That also keeps Ctrl+C,
    which only the main thread receives, from being lost in a callback from libsndfile.
    """

    def run(call: Callable[..., object], *arguments: object) -> None:
        call(*arguments)
        sink.flush()

    with ThreadPoolExecutor(1) as thread:
        # Starts the thread outside the `try`: if Ctrl+C broke in, `finally` would start a second.
        encoder = thread.submit(open_encoder).result()
        writing: Future[None] | None = None
        try:
            for block in blocks:
                if writing:
                    writing.result()
                writing = thread.submit(run, encoder.write, block)
        finally:
            closing = thread.submit(run, encoder.close)
    for each in filter(None, (writing, closing)):
        each.result()


class _Sink:
    """A file-like object that holds libsndfile's writes until `flush` passes them to the file.

    libsndfile drops some errors, so the real writes are made from our own code, where a full disk
    raises as it should. Offsets count from where the file stood at the start. The first bytes to
    be passed on hold the headers, and go through `edit`, which keeps their length.
    """

    def __init__(self, file: BinaryIO, edit: Callable[[bytes], bytes]) -> None:
        self._file, self._origin, self._edit = file, file.tell(), edit
        self._has_begun = False
        self._position = self._size = 0
        self._waiting: list[tuple[int, bytes]] = []

    def write(self, data: bytes) -> int:
        self._waiting.append((self._position, bytes(data)))
        self._position += len(data)
        self._size = max(self._size, self._position)
        return len(data)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def tell(self) -> int:
        return self._position

    def flush(self) -> None:
        if self._waiting and not self._has_begun:
            opening = bytearray(self._size)
            for position, data in self._waiting:
                opening[position : position + len(data)] = data
            self._waiting, self._has_begun = [(0, self._edit(bytes(opening)))], True
        for position, data in self._waiting:
            self._file.seek(self._origin + position)
            self._file.write(data)
        self._waiting.clear()
