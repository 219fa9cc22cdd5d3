"""The outputs. Each is a module with `write(product, file)`, imported only when it is used."""

from importlib import import_module
from typing import BinaryIO, NamedTuple

from itmoc.backends.product import Product

BITS = ("8", "16", "24", "float")


class Backend(NamedTuple):
    module: str
    extensions: tuple[str, ...]
    text: bool = False
    needs_score: bool = False
    renders: bool = False
    bits: tuple[str, ...] = ()
    """The values of `--bits` that the format can hold, if it offers a choice."""
    audio: bool = False


BACKENDS = {
    "wav": Backend("audio.wav", (".wav",), renders=True, audio=True, bits=BITS),
    "flac": Backend("audio.encoded", (".flac",), renders=True, audio=True, bits=BITS[:3]),
    "ogg": Backend("audio.encoded", (".ogg",), renders=True, audio=True),
    "mp3": Backend("audio.encoded", (".mp3",), renders=True, audio=True),
    "ir": Backend("graph.listing", (".ir",), text=True),
    "json": Backend("graph.stored", (".json",), text=True),
    "dot": Backend("graph.dot", (".dot", ".gv"), text=True),
    "svg": Backend("graph.svg", (".svg",), text=True),
    "midi": Backend("score.midi", (".mid", ".midi"), needs_score=True),
    "loops": Backend("score.loops", (".loops",), text=True, needs_score=True),
    "notes": Backend("score.notes", (".csv",), text=True, needs_score=True),
    "png": Backend("score.picture", (".png",), needs_score=True, renders=True),
}


def format_for(extension: str) -> str | None:
    return next((name for name, b in BACKENDS.items() if extension.lower() in b.extensions), None)


def write(product: Product, file: BinaryIO) -> None:
    """Writes a product with the backend of its format, to a file that can seek."""
    import_module(f"{__name__}.{BACKENDS[product.format].module}").write(product, file)
