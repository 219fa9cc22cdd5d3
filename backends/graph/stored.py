"""The graph as JSON, with one node to a line."""

import json
from typing import BinaryIO

from itmoc.backends.product import Product, write_lines
from itmoc.ir.serial import encode


def write(product: Product, file: BinaryIO) -> None:
    assert product.graph
    value = encode(product.graph)
    nodes = ",\n".join(f"    {json.dumps(node)}" for node in value.pop("nodes"))
    header = [f"  {json.dumps(key)}: {json.dumps(item)}," for key, item in value.items()]
    write_lines(["{", *header, '  "nodes": [', nodes, "  ]", "}"], file)
