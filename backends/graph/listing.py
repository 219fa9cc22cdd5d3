"""The graph as text for people: a node a line, and each note table under its node."""

from typing import BinaryIO

from itmoc.backends import Product, write_lines
from itmoc.ir.declarations.spelling import spell
from itmoc.ir.graph import Contour, Graph, Node, Pan, Process, Source, Track, Voices
from itmoc.ir.units import clock, describe_pitch
from itmoc.support.wording import numeral, plural, printable


def write(product: Product, file: BinaryIO) -> None:
    assert product.graph
    write_lines(listing(product.graph), file)


def listing(graph: Graph) -> list[str]:
    length = clock(graph.frames / graph.rate)
    layout = "mono" if graph.channels == 1 else "stereo"
    lines = [f"graph {graph.frames} frames ({length}) at {graph.rate} Hz, {layout}"]
    for index, node in enumerate(graph.nodes):
        inputs = ", ".join(f"%{other}" for other in node.inputs)
        call = "" if isinstance(node, Source) else f"({inputs})"
        line = f"%{index} = {type(node).__name__.lower()}{call} {describe(node)}"
        lines.append(printable(line.rstrip()))
        if isinstance(node, Voices):
            lines += _table(node, graph)
    return lines


def describe(node: Node) -> str:
    """What a node holds besides its inputs."""
    match node:
        case Source():
            return f"{describe_pitch(node.frequency)} {spell(node.wave)}"
        case Voices():
            return f"{spell(node.envelope)}, {plural(len(node.notes), 'note')}"
        case Process():
            start = f" from frame {node.origin}" if node.origin else ""
            return spell(node.effect) + start + ("" if node.stop is None else f" until {node.stop}")
        case Contour():
            return f"{spell(node.envelope)} over {node.length} frames from {node.start}"
        case Pan():
            return numeral(node.pan)
        case Track():
            return node.name
    return ""


def _table(node: Voices, graph: Graph) -> list[str]:
    tones = [f"%{other} {describe(graph.nodes[other]).split()[0]}" for other in node.inputs]
    return [f"    {'time':>8} {'start':>9} {'length':>8}  {'source':<10} gain"] + [
        f"    {clock(start / graph.rate):>8} {start:>9} {length:>8}  {tones[tone]:<10} {gain:g}"
        for start, length, tone, gain in node.notes.tolist()
    ]
