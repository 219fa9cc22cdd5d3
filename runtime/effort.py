"""Guesses the nanoseconds that each node takes to run.

The weights were measured on one machine. They only balance one half of a graph against the other,
so a poor guess costs time and nothing else.
"""

import numpy as np

from itmoc.ir.analysis import channel_counts, sounding_frames
from itmoc.ir.curve import Floats
from itmoc.ir.declarations.base import has_curves
from itmoc.ir.declarations.effects import Chorus, Filter, Flanger, Reverb
from itmoc.ir.graph import Graph
from itmoc.ir.nodes import Contour, Node, Pan, Process, Source, Voices, Zones
from itmoc.support.rows import group_rows

TO_OUTPUT = 3.5
"""For each frame of each channel: to take it from the other core, measure, round and write it."""
_COSTLY_EFFECTS = {Filter: 4, Flanger: 8, Chorus: 20, Reverb: 25}
"""For each frame of each channel. Any other effect takes about 1."""


def efforts(graph: Graph) -> list[float]:
    """Of each node but the tables of notes, which have `efforts_by_tone`."""
    nodes = graph.nodes
    awake = sounding_frames(nodes, graph.rate, graph.start + graph.frames)
    return [
        _for_each_value(node) * len(frames) * channels
        for node, frames, channels in zip(nodes, awake, channel_counts(nodes), strict=True)
    ]


def _for_each_value(node: Node) -> float:
    if not isinstance(node, Process):
        return 0.7 if type(node) in (Pan, Contour) else 0
    kinds = _COSTLY_EFFECTS.items()
    each = next((cost for kind, cost in kinds if isinstance(node.effect, kind)), 1)
    return each * (2 if has_curves(node.effect) else 1)


def efforts_by_tone(node: Voices | Zones, graph: Graph) -> Floats:
    """For each of its sources, or of its zones."""
    return _of_voices(node, graph) if isinstance(node, Voices) else _of_zones(node)


def _of_voices(node: Voices, graph: Graph) -> Floats:
    """Each note is started and added, and each tone is computed as far as its longest note."""
    tone, count = node.notes["tone"], len(node.inputs)
    frames = (node.ends(graph.rate) - node.notes["start"]).astype(np.float64)
    longest = np.zeros(count)
    np.maximum.at(longest, tone, frames)
    sources = (graph.nodes[index] for index in node.inputs)
    each = [25 if isinstance(source, Source) and source.motion else 5 for source in sources]
    return longest * each + np.bincount(tone, 9000 + 0.5 * frames, count)


def _of_zones(node: Zones) -> Floats:
    """Besides, each distinct voice gets its envelope, and its own release if the zone hears it."""
    notes, count = node.notes, len(node.zones)
    _, examples = group_rows([notes[name] for name in ("zone", "envelope", "length", "frames")])
    zone, length, frames = (notes[name][examples] for name in ("zone", "length", "frames"))
    hears = np.array([each.hears_release for each in node.zones], bool)[zone]
    own = np.where(hears, np.maximum(frames - length, 0.0), 0)
    longest = np.zeros(count)
    np.maximum.at(longest, zone, frames - own)
    adding = np.bincount(notes["zone"], 10_000.0 + notes["frames"], count)
    voicing = np.bincount(zone, 60_000 + 3.0 * frames + 300_000 * (own > 0) + 16 * own, count)
    total: Floats = adding + voicing + 12 * longest
    return total
