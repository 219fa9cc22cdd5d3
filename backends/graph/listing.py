"""Lists the graph as text for people: a node on each line, and each note table under its node."""

from collections.abc import Iterator
from typing import BinaryIO

from itmoc.backends.product import Product, write_lines
from itmoc.ir.declarations.spelling import spell_keys
from itmoc.ir.graph import Graph
from itmoc.ir.nodes import Source, Voices, Zones
from itmoc.ir.units import clock
from itmoc.support.wording import printable, rounded


def write(product: Product, file: BinaryIO) -> None:
    """Writes the product's graph as the text listing that `--emit ir` shows."""
    assert product.graph
    write_lines(listing(product.graph), file)


def listing(graph: Graph) -> list[str]:
    length = clock(graph.frames / graph.rate)
    layout = "mono" if graph.channels == 1 else "stereo"
    lines = [f"graph {graph.frames} frames ({length}) at {graph.rate} Hz, {layout}"]
    lines[0] += (f", from frame {graph.start}" if graph.start else "") + ", looped" * graph.loop
    lines[0] += f" every {graph.period} after an intro of {graph.intro}" if graph.intro else ""
    for index, node in enumerate(graph.nodes):
        inputs = ", ".join(f"%{other}" for other in node.inputs)
        call = "" if isinstance(node, Source) else f"({inputs})"
        line = f"%{index} = {type(node).__name__.lower()}{call} {node.describe()}"
        lines.append(printable(line.rstrip()))
        if isinstance(node, Voices):
            lines += _table(node, graph)
        elif isinstance(node, Zones):
            lines += map(printable, _zones(node, graph.rate))
    return lines


def _table(node: Voices, graph: Graph) -> list[str]:
    tones = [f"%{other} {graph.nodes[other].describe().split()[0]}" for other in node.inputs]
    return [f"    {'time':>8} {'start':>9} {'length':>8}  {'source':<10} gain"] + [
        f"    {clock(start / graph.rate):>8} {start:>9} {length:>8}  {tones[tone]:<10} {gain:g}"
        for start, length, tone, gain in node.notes.tolist()
    ]


def _zones(node: Zones, rate: int) -> Iterator[str]:
    for table in ("zones", "envelopes", "faders"):
        for position, each in enumerate(getattr(node, table)):
            yield f"    {table[:-1]} {position}: {rounded(' '.join(spell_keys(each)))}"
    yield f"    {'time':>8}" + "".join(f" {name:>9}" for name in node.notes.dtype.names or ())
    for *whole, left, right in node.notes.tolist():
        cells = "".join(f" {number:>9}" for number in whole)
        yield f"    {clock(whole[0] / rate):>8}{cells} {left:>9.4g} {right:>9.4g}"
