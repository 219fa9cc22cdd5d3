"""Writes a compiled piece through a backend, with its stems."""

import os
from collections.abc import Callable
from functools import cached_property
from typing import BinaryIO, NamedTuple

from itmoc.backends import BACKENDS, format_for, write
from itmoc.backends.product import Product
from itmoc.compiler.passes.drop_silent import drop_silent
from itmoc.compiler.transforms.voicing import with_only
from itmoc.files.paths import portable_name
from itmoc.ir.analysis import sounding
from itmoc.ir.graph import Graph, pruned, tracks
from itmoc.ir.units import frame
from itmoc.options import Options, Stage, bad_option
from itmoc.output.listening import (
    SILENCE,
    is_silent,
    rings_past_its_end,
    warn_of_clipping,
    warn_of_silence,
)
from itmoc.output.mixdown import excerpt, level_gain, soloed, unmuted
from itmoc.pipeline import Compiled, needs_score
from itmoc.runtime.meters.peak import Peak
from itmoc.runtime.signal import Signal
from itmoc.support.hints import advise, option
from itmoc.support.wording import choices, quote


class Stats(NamedTuple):
    """The length and the peak level of a sound that was written or played."""

    seconds: float
    peak: Peak


def format_of(path: str) -> str:
    """Returns the format that a path's extension stands for, or WAV if it has none."""
    extension = os.path.splitext(path)[1]
    if found := format_for(extension) if extension else "wav":
        return found
    known = choices(backend.extensions[0] for backend in BACKENDS.values())
    hint = advise("use {}, or {}", known, option("format"))
    raise bad_option(f"no output has the extension {quote(extension)}", hint)


def check_format(format: str, options: Options) -> None:
    if format not in BACKENDS:
        raise bad_option(f"`format` must be {choices(BACKENDS)}, not {format!r:.40}")
    backend = BACKENDS[format]
    if backend.bits and options.bits not in backend.bits:
        message = advise("{} cannot hold {}", format, option("bits", options.bits))
        raise bad_option(message, f"use {choices(backend.bits)}")
    if not backend.renders:
        loop = ["loop"] if options.loop and backend.needs_score and format != "midi" else []
        for name in (*loop, *options.names_set(Stage.SOUND)):
            raise bad_option(advise("{} acts on sound, and {} is not sound", option(name), format))


def write_signal(product: Product, file: BinaryIO, stem: str | None = None) -> Stats:
    """Writes a product, and warns if it clips. `stem` is its name, if it is a stem."""
    peak = Peak(product.signal.rate)
    write(product._replace(signal=product.signal.watched(peak)), file)
    if (product.format, product.bits) != ("wav", "float"):
        warn_of_clipping(peak, product.report, product.graph, start=product.start, stem=stem)
    return Stats(product.signal.frames / product.signal.rate, peak)


class Export:
    """Writes the mix and the stems of one piece, all at the gain that is set for the whole mix.

    `fork` lets rendering use a second process, which only the command line may allow.
    """

    def __init__(
        self,
        piece: Compiled,
        options: Options,
        observe: Callable[[Signal], Signal] = lambda s: s,
        *,
        fork: bool = False,
    ) -> None:
        self.fork = fork
        self.piece = piece
        self.options = options
        self.observe = observe
        self.graph = soloed(piece.graph, options)

    @cached_property
    def gain(self) -> float:
        whole = Signal.of_graph(self.piece.graph, self.options.quality, fork=self.fork)
        return level_gain(self.observe(whole), self.options, self.piece.report)

    @property
    def loop(self) -> range:
        """The frames of the output that a player should repeat, if any."""
        return range(0) if self.options.is_excerpt else self.graph.loop_marks

    def signal(self, graph: Graph | None = None) -> Signal:
        whole = Signal.of_graph(graph or self.graph, self.options.quality, fork=self.fork)
        return self.observe(excerpt(whole, self.options)).scaled(self.gain)

    def write(self, format: str, file: BinaryIO, folder: str | None = None) -> Stats | None:
        """Writes the piece in a format, and returns its length and peak if that renders sound."""
        (graph, score, report), options, backend = self.piece, self.options, BACKENDS[format]
        if backend.needs_score and not score:
            raise needs_score(option("format", format), "a stored graph")
        if score and (options.solo or options.mute):
            score = with_only(score, unmuted((each.name for each in score.instruments), options))
        signal = self.signal() if backend.renders else Signal.of_graph(graph)
        product = self._product(format, signal)._replace(
            graph=graph, score=score, title=os.path.basename(report.file or ""), folder=folder
        )
        stats = write_signal(product, file)
        if not backend.renders:
            return None
        self.check_for_silence(stats.peak)
        return stats

    def check_for_clipping(self, heard: Peak) -> None:
        warn_of_clipping(heard, self.piece.report, self.graph, start=self.options.start or 0.0)

    def check_for_silence(self, heard: Peak) -> None:
        """Warns if the output, whose peak is `heard`, is silent and the whole piece is too."""
        if heard.level < SILENCE * self.gain and is_silent(self.piece, self.options):
            warn_of_silence(self.piece.report)

    def ends_while_ringing(self) -> bool:
        end = self.options.end
        if (
            self.options.tail
            or self.graph.loop
            or (end is not None and frame(end, self.graph.rate) < self.graph.frames)
        ):
            return False
        return rings_past_its_end(self.graph, self.gain)

    def stems(self) -> dict[str, Graph]:
        """Returns a graph for each instrument and bus that sounds, by a portable file name."""
        graph = drop_silent(self.graph)
        heard = sounding(graph.nodes, graph.rate)
        stems: dict[str, Graph] = {}
        taken: set[str] = set()
        for name, index in tracks(graph).items():
            if index not in heard:
                continue
            stems[f"{portable_name(name, taken)}.wav"] = pruned(graph, graph.nodes, index)
        return stems

    def write_stem(self, name: str, stem: Graph, file: BinaryIO) -> None:
        write_signal(self._product("wav", self.signal(stem))._replace(graph=stem), file, name)

    def _product(self, format: str, signal: Signal) -> Product:
        """Fills in the fields that the mix and the stems share."""
        piece, bits, start = self.piece, self.options.bits, self.options.start or 0.0
        return Product(
            format, piece.report, signal, bits, start=start, tags=piece.graph.tags, loop=self.loop
        )
