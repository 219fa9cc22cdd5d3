"""A take, which is one successfully compiled save of the score, and the ways to render it.

All sound comes from `Export`, as that of a file does. Mute and solo silence tracks of the graph, so
the master's effects act on what is left, and the level stays that of the whole mix.
"""

import os
import secrets
from collections.abc import Collection
from copy import copy
from threading import Event
from typing import NamedTuple

from itmoc.backends import BACKENDS
from itmoc.ir.graph import Graph
from itmoc.ir.graph_builder import silenced
from itmoc.ir.sample import Frames
from itmoc.ir.soloing import with_tracks
from itmoc.options import Options
from itmoc.output.export import Export
from itmoc.pipeline import Compiled
from itmoc.preview.roll import roll_of_graph, roll_of_score
from itmoc.runtime.meters.peak import Peak
from itmoc.runtime.signal import Signal
from itmoc.support.diagnostics import Report

_DOWNLOADS = ("wav", "mp3", "ogg", "midi")


class Abandoned(Exception):
    """The exception that ends a render once the page no longer waits for it."""


class Buttons(NamedTuple):
    """The rows of the mixer that are muted, and those that are solo."""

    mute: frozenset[int] = frozenset()
    solo: frozenset[int] = frozenset()


class Take:
    def __init__(self, piece: Compiled, options: Options) -> None:
        self.id = secrets.token_hex(8)
        """A random id for URLs. A counter would repeat if the server restarted under a page."""
        self.piece, self.options = piece, options
        self.name = os.path.basename(piece.report.file or "")
        self._export = Export(piece, options)
        self.signal = self._export.signal()
        """The sound as the flags ask for it. With `--normalize`, its level is already measured."""
        self.loop = self._export.loop
        graph, score = piece.graph, piece.score
        self.documents = score.origins.documents if score and score.origins else ()
        self.formats = [each for each in _DOWNLOADS if score or not BACKENDS[each].needs_score]
        """The formats in which the page may download the piece."""
        self.roll = roll_of_score(score, graph) if score else roll_of_graph(graph)
        self.buttons = Buttons(self._named(options.mute), self._named(options.solo))
        """The buttons that `--mute` and `--solo` press."""

    def _named(self, names: Collection[str]) -> frozenset[int]:
        return frozenset(i for i, track in enumerate(self.roll.tracks) if track.name in names)

    def render_first_block(self) -> None:
        """Renders one block, so as to raise the errors that only rendering finds."""
        export = self.export(Event())
        whole = Signal.of_graph(export.graph, self.options.quality)
        next(whole.watched(Peak(whole.rate)).blocks(), None)

    def export(self, abandoned: Event) -> Export:
        """Gives an `Export` with its own report, whose render stops once `abandoned` is set."""

        def check(start: int, block: Frames) -> None:
            if abandoned.is_set():
                raise Abandoned

        export = copy(self._export)  # The copy keeps the level measured for normalising.
        export.piece = self.piece._replace(report=Report(self.piece.report.file))
        export.observe = lambda signal: signal.watched(check)
        return export

    def mixed(self, buttons: Buttons) -> Graph:
        """Gives the graph that is heard while some buttons are down."""
        rows = self.roll.tracks
        graph = silenced(self.piece.graph, {n for row in buttons.mute for n in rows[row].nodes})
        return with_tracks(graph, [rows[row].name for row in buttons.solo], ())
