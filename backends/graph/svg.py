"""Draws the graph as an SVG picture, which Graphviz lays out."""

from subprocess import PIPE, Popen
from typing import BinaryIO

from itmoc.backends.graph.dot import drawing
from itmoc.backends.product import Product
from itmoc.support.diagnostics import failure
from itmoc.support.hints import advise, option
from itmoc.support.stopping import on_stop


def write(product: Product, file: BinaryIO) -> None:
    """Writes a diagram of the product's graph as SVG, by running Graphviz's `dot`."""
    assert product.graph
    text = "\n".join(drawing(product.graph)).encode()
    try:
        dot = Popen(["dot", "-Tsvg"], stdin=PIPE, stdout=PIPE, stderr=PIPE)
    except FileNotFoundError:
        hint = advise("install it, or use {}", option("format", "dot"))
        raise failure("missing-extra", "SVG needs the `dot` program of Graphviz", hint) from None
    with dot, on_stop(dot.kill):
        picture, errors = dot.communicate(text)
    if dot.returncode:
        reason = errors.decode(errors="replace").strip()
        raise failure("cannot-encode", f"Graphviz failed: {reason}")
    file.write(picture)
