"""Writes the graph as JSON, with one node to a line."""

import json
from typing import BinaryIO

from itmoc.backends.product import Product, write_lines
from itmoc.ir.serial import encode


def write(product: Product, file: BinaryIO) -> None:
    """Writes the product's graph as JSON, which the compiler can read back."""
    assert product.graph
    value = encode(product.graph)
    members = ",\n".join(f"  {json.dumps(key)}: {_laid_out(item)}" for key, item in value.items())
    write_lines(["{", members, "}"], file)


def _laid_out(value: object) -> str:
    if not (isinstance(value, list) and value):
        return json.dumps(value)
    return "[\n" + ",\n".join(f"    {json.dumps(item)}" for item in value) + "\n  ]"
