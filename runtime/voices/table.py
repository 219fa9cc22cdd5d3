"""Gathers the notes of a graph's `Voices` and `Zones` nodes into one table of voices."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.declarations.effects import Filter
from itmoc.ir.declarations.envelopes import Envelope
from itmoc.ir.declarations.zones import STEP, Fader, Stages, Zone
from itmoc.ir.graph import Graph
from itmoc.ir.nodes import ENDLESS, FilteredVoices, PannedVoices, Source, Voices, Zones
from itmoc.runtime.voices.releases import hears_release
from itmoc.support.rows import group_rows

_T = TypeVar("_T", bound=Hashable)
VOICE = np.dtype(
    [(name, "i8") for name in ("start", "frames", "length", "cut", "release")]
    + [(name, "i4") for name in ("tone", "amplifier", "pan", "fader")]
    + [("gain", "f8")]
)
"""One row of the table of voices.

The voice lasts `frames` from `start`, and `length`, `cut` and `release` count from there too. Its
envelope is released at `length` and cut off at `cut`. Its tone changes at `release`. Each is
`ENDLESS` if it has no effect on the voice. `tone`, `amplifier`, `pan` and `fader` are positions in
the table's lists, with -1 for no fader.
"""
Sides: TypeAlias = tuple[float, ...]
"""A voice's pan, as a factor on its gain for each channel."""


class Amplifier(NamedTuple):
    """The stages that a voice applies to its tone: an envelope, and then any fixed filters."""

    envelope: Envelope | Stages
    filters: tuple[Filter, ...] = ()


class VoiceTable:
    """All the voices of a graph. Equal tones, and equal amplifiers, are listed once."""

    def __init__(self, graph: Graph) -> None:
        self._tones: dict[Source | Zone, int] = {}
        self._amplifiers: dict[Amplifier, int] = {}
        self._pans: dict[Sides, int] = {}
        self._faders: dict[Fader, int] = {}
        nodes = {i: node for i, node in enumerate(graph.nodes) if isinstance(node, Voices | Zones)}
        self.rows = np.zeros(sum(len(node.notes) for node in nodes.values()), VOICE)
        self.places: dict[int, slice] = {}
        """The rows of each node, by its index. They are in the order of its notes."""
        first = 0
        for index, node in nodes.items():
            self.places[index] = slice(first, first := first + len(node.notes))
            if isinstance(node, Voices):
                self._add_voices(node, graph, self.rows[self.places[index]])
            else:
                self._add_zones(node, graph.rate, self.rows[self.places[index]])
        self.tones, self.amplifiers = list(self._tones), list(self._amplifiers)
        self.pans, self.faders = list(self._pans), list(self._faders)
        self.sources = _numbered(list(map(_before_filters, self.tones)), {})
        """A number for each tone's source, which tones share if only their later stages differ."""

    def _add_voices(self, node: Voices, graph: Graph, rows: NDArray[np.void]) -> None:
        notes, rate = node.notes, graph.rate
        sources = [source for i in node.inputs if isinstance(source := graph.nodes[i], Source)]
        amplifier, ring = Amplifier(node.envelope), 0
        if isinstance(node, FilteredVoices):
            amplifier, ring = Amplifier(node.envelope, node.filters), node.ring(rate)
        extents = np.array([min(each.extent(rate) or ENDLESS, ENDLESS) for each in sources], int)
        rows["start"], rows["gain"] = notes["start"], notes["gain"]
        rows["frames"] = np.minimum(node.ends(rate) - notes["start"], extents[notes["tone"]] + ring)
        rows["length"], rows["release"], rows["fader"] = notes["length"], ENDLESS, -1
        rows["tone"] = _numbered(sources, self._tones)[notes["tone"]]
        rows["amplifier"] = _numbered([amplifier], self._amplifiers)
        sides = node.sides if isinstance(node, PannedVoices) else (1.0,)
        rows["pan"] = _numbered([sides], self._pans)

    def _add_zones(self, node: Zones, rate: int, rows: NDArray[np.void]) -> None:
        notes = node.notes
        rows["start"], rows["frames"] = notes["start"], notes["frames"]
        for name in ("length", "cut"):
            rows[name] = np.where(notes[name] < notes["frames"], notes[name], ENDLESS)
        nearest_step = (notes["length"] + STEP // 2) // STEP * STEP
        rows["release"] = np.where(hears_release(node, rate), nearest_step, ENDLESS)
        rows["tone"] = _numbered(node.zones, self._tones)[notes["zone"]]
        amplifiers = [Amplifier(envelope) for envelope in node.envelopes]
        rows["amplifier"] = _numbered(amplifiers, self._amplifiers)[notes["envelope"]]
        rows["fader"] = np.append(_numbered(node.faders, self._faders), -1)[notes["fader"]]

        left, right = notes["left"], notes["right"]
        rows["gain"] = gain = np.where(abs(left) < abs(right), right, left)
        # Rounding makes the pans of notes at different gains equal again.
        sides = np.divide([left, right], np.where(gain, gain, 1)).astype(np.float32)
        pans, examples = group_rows(list(sides))
        rows["pan"] = _numbered(list(map(tuple, sides.T[examples].tolist())), self._pans)[pans]


def _before_filters(tone: Source | Zone) -> Hashable:
    """Gives all that decides the frames of a tone's source."""
    if isinstance(tone, Source):
        timbre = tone.timbre and (tone.timbre.quality, *tone.timbre.copies())
        return tone.wave, tone.frequency, tone.motion, timbre
    sweeps = tuple(each for each in tone.sweeps if each.to_pitch)
    lfos = tuple(each for each in tone.lfos if each.to_pitch)
    stretch = tone.first, tone.stop, tone.loop, tone.loop_first, tone.loop_stop
    return tone.sample, stretch, tone.pitch, tone.motion, sweeps, lfos


def _numbered(items: Sequence[_T], numbers: dict[_T, int]) -> NDArray[np.int32]:
    """Gives each item's number, and assigns the next free number to an item that has none."""
    return np.array([numbers.setdefault(item, len(numbers)) for item in items], np.int32)
