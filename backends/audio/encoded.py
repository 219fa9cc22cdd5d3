"""FLAC, Ogg Vorbis and MP3, written by soundfile."""

import io
from typing import BinaryIO

import numpy as np
import soundfile

from itmoc.backends.audio.pcm import quantized
from itmoc.backends.audio.tags import id3, texts_of
from itmoc.backends.product import Product
from itmoc.support.diagnostics import failure

_LOSSY = {"ogg": "VORBIS", "mp3": "MPEG_LAYER_III"}
_RATES = {
    "mp3": (8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000),
    "ogg": range(8000, 192_001),
}


def write(product: Product, file: BinaryIO) -> None:
    signal, name = product.signal, product.format
    refusal = failure("cannot-encode", f"{name} cannot hold {signal.rate} Hz", "try `--rate 44100`")
    if name in _RATES and signal.rate not in _RATES[name]:
        raise refusal
    if not signal.frames and name in ("flac", "mp3"):
        raise failure("cannot-encode", f"{name} cannot hold a piece of length 0", "write `.wav`")
    subtype = _LOSSY.get(name) or {"8": "PCM_S8", "16": "PCM_16", "24": "PCM_24"}[product.bits]

    memory = io.BytesIO()  # libsndfile does not pass on every error from a real file.
    try:
        with soundfile.SoundFile(
            memory, "w", signal.rate, signal.channels, subtype, format=name.upper()
        ) as encoder:
            for tag, text in () if name == "mp3" else texts_of(product.tags).items():
                setattr(encoder, tag, text)
            for block in signal.blocks():  # One long write would crash the Vorbis encoder.
                if name in _LOSSY:
                    encoder.write(block.clip(-1, 1).T)
                else:
                    bits = int(product.bits)
                    encoder.write((quantized(block, bits).astype(np.int32) << 32 - bits).T)
    except soundfile.LibsndfileError:
        raise refusal from None
    if name == "mp3":  # libsndfile's own tags hold only Latin letters there.
        file.write(id3(product.tags))
    file.write(memory.getbuffer())
