"""Draws the graph as an SVG picture, which Graphviz lays out."""

import subprocess
from typing import BinaryIO

from itmoc.backends.graph.dot import drawing
from itmoc.backends.product import Product
from itmoc.support.diagnostics import failure


def write(product: Product, file: BinaryIO) -> None:
    assert product.graph
    text = "\n".join(drawing(product.graph)).encode()
    try:
        file.write(
            subprocess.run(["dot", "-Tsvg"], input=text, capture_output=True, check=True).stdout
        )
    except FileNotFoundError:
        hint = "install it, or use `--emit dot`"
        raise failure("missing-extra", "SVG needs the `dot` program of Graphviz", hint) from None
    except subprocess.CalledProcessError as error:
        reason = error.stderr.decode(errors="replace").strip()
        raise failure("cannot-encode", f"Graphviz failed: {reason}") from None
