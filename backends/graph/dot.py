"""Draws the graph for Graphviz, with a row for each instrument and one box for its sources."""

import os
import textwrap
from collections.abc import Iterable
from typing import BinaryIO

from itmoc.backends.product import Product, write_lines
from itmoc.ir.declarations.base import Declaration, name_of
from itmoc.ir.declarations.spelling import spell_keys
from itmoc.ir.graph import Graph, tracks, upstream
from itmoc.ir.nodes import Node, Process, Source, Track, Voices, Zones
from itmoc.ir.units import clock, describe_pitch
from itmoc.support.wording import plural, printable, rounded

_SOURCE, _VOICES, _EFFECT, _OTHER, _OUTPUT = "#dbeafe", "#dcfce7", "#fef3c7", "#e5e7eb", "#fce7f3"
_MOST_FILES = 3


def write(product: Product, file: BinaryIO) -> None:
    assert product.graph
    write_lines(drawing(product.graph), file)


def drawing(graph: Graph) -> list[str]:
    nodes = graph.nodes
    lines = [
        "digraph itmoc {",
        '  graph [rankdir=LR, fontname="Helvetica-Bold", labeljust=l, style=rounded,'
        ' color="#cbd5e1", nodesep=0.15, ranksep=0.4];',
        '  node [shape=box, style="rounded,filled", fontname=Helvetica, fontsize=11, penwidth=0];',
        '  edge [color="#64748b", arrowsize=0.7];',
    ]
    drawn: set[int] = set()
    for name, track in tracks(graph).items():
        members = [index for index in upstream(nodes, track) if index not in drawn]
        drawn.update(members)
        lines.append(f"  subgraph cluster_{track} {{ label={_label([name])};")
        lines += [f"    {line}" for index in members for line in _boxes(index, graph)]
        lines.append("  }")
    lines += [f"  {line}" for i in range(len(nodes)) if i not in drawn for line in _boxes(i, graph)]

    for index, node in enumerate(nodes):
        if not isinstance(node, Voices):
            head = " [arrowhead=none]" if isinstance(node, Track) else ""
            lines += [f"  n{other} -> n{index}{head};" for other in node.inputs]
    layout = "mono" if graph.channels == 1 else "stereo"
    summary = ["output", clock(graph.frames / graph.rate), f"{graph.rate} Hz {layout}"]
    return [*lines, "  " + _box("output", summary, _OUTPUT), f"  n{len(nodes) - 1} -> output;", "}"]


def _boxes(index: int, graph: Graph) -> list[str]:
    node, name = graph.nodes[index], f"n{index}"
    match node:
        case Source():
            return []
        case Track():
            return [f'{name} [shape=point, width=0.08, fillcolor="#64748b"];']
        case Process():
            return [_box(name, _declared(node.effect), _EFFECT)]
        case Zones():
            files = dict.fromkeys(os.path.basename(zone.sample.written) for zone in node.zones)
            named = list(files) if len(files) <= _MOST_FILES else [plural(len(files), "sample")]
            return [_box(name, [node.describe(), *named], _SOURCE)]
        case Voices():
            first, *keys = _declared(node.envelope)
            lines = [_box(name, [f"{plural(len(node.notes), 'note')}, {first}", *keys], _VOICES)]
            for number, text in enumerate(_sources([graph.nodes[other] for other in node.inputs])):
                lines += _box(f"{name}_{number}", text, _SOURCE), f"{name}_{number} -> {name};"
            return lines
    title = type(node).__name__.lower() if node.inputs else "silence"
    return [_box(name, _wrapped([title, node.describe()]), _OTHER)]


def _sources(nodes: list[Node]) -> list[list[str]]:
    """Gives the lines of text of one box for each type of wave among the sources."""
    by_type: dict[type, list[Source]] = {}
    for source in nodes:
        assert isinstance(source, Source)
        by_type.setdefault(type(source.wave), []).append(source)
    boxes = []
    for kind, sources in by_type.items():
        frequencies = [source.frequency for source in sources]
        ends = dict.fromkeys(map(describe_pitch, (min(frequencies), max(frequencies))))
        tones = f", {plural(len(sources), 'tone')}: {' to '.join(ends)}"
        box = [name_of(kind) + tones * sources[0].wave.pitched]
        for declarations in zip(*((s.wave, s.motion, s.timbre) for s in sources), strict=True):
            box += _wrapped(_keys_of(filter(None, declarations)))
        boxes.append(box)
    return boxes


def _keys_of(declarations: Iterable[Declaration]) -> list[str]:
    """Spells the keys that any of the declarations sets, with no value where they differ."""
    settings: dict[str, set[str]] = {}
    for declaration in dict.fromkeys(declarations):
        for setting in spell_keys(declaration):
            settings.setdefault(setting.partition("=")[0], set()).add(setting)
    return [min(each) if len(each) == 1 else key for key, each in settings.items()]


def _declared(declaration: Declaration) -> list[str]:
    return [name_of(declaration), *_wrapped(spell_keys(declaration))]


def _wrapped(words: list[str]) -> list[str]:
    return textwrap.wrap(rounded(" ".join(words)), 34, break_on_hyphens=False)


def _box(name: str, lines: list[str], colour: str) -> str:
    return f'{name} [label={_label(lines)}, fillcolor="{colour}"];'


def _label(lines: list[str]) -> str:
    escapes = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;"})
    return '"' + "\\n".join(printable(line[:200]).translate(escapes) for line in lines) + '"'
