"""Writes a compiled piece through a backend, with its stems."""

import os
import re
from collections.abc import Callable
from typing import BinaryIO, NamedTuple

from itmoc import backends
from itmoc.backends import BACKENDS, Product, format_for
from itmoc.compiler.passes.drop_silent import drop_silent
from itmoc.ir.graph import Graph, Mix, pruned, tracks
from itmoc.options import Options, bad_option
from itmoc.output.mixdown import excerpt, level_gain, solo, warn_of_clipping
from itmoc.pipeline import Piece, needs_score
from itmoc.runtime.meters.peak import Peak
from itmoc.runtime.signal import Signal
from itmoc.support.wording import choices, quote

_RESERVED_ON_WINDOWS = re.compile(r"(?i:con|prn|aux|nul|com\d|lpt\d)")


class Stats(NamedTuple):
    seconds: float
    decibels: float


def format_of(path: str) -> str:
    """By the extension; WAV where there is none."""
    extension = os.path.splitext(path)[1]
    if found := format_for(extension) if extension else "wav":
        return found
    known = choices(backend.extensions[0] for backend in BACKENDS.values())
    raise bad_option(f"no output has the extension {quote(extension)}", f"use {known}, or `--emit`")


def check_format(format: str, options: Options) -> None:
    if format not in BACKENDS:
        raise bad_option(f"`format` must be {choices(BACKENDS)}, not {format!r:.40}")
    backend = BACKENDS[format]
    if backend.bits and options.bits not in backend.bits:
        raise bad_option(
            f"{format} cannot hold `--bits {options.bits}`", f"use {choices(backend.bits)}"
        )
    if not backend.renders:
        for name in ("solo", "start", "end", "normalize", "lufs"):
            if getattr(options, name):
                raise bad_option(f"`--{name}` acts on sound, and {format} is not sound")


def write_signal(product: Product, file: BinaryIO, what: str = "the sound") -> Stats:
    peak = Peak(product.signal.rate)
    backends.write(product._replace(signal=product.signal.watched(peak)), file)
    if (product.format, product.bits) != ("wav", "float"):
        warn_of_clipping(peak, product.report, start=product.start, what=what)
    return Stats(product.signal.frames / product.signal.rate, peak.decibels)


class Export:
    """The outputs of one piece. All share the level that is set for its whole mix."""

    def __init__(
        self, piece: Piece, options: Options, observe: Callable[[Signal], Signal] = lambda s: s
    ) -> None:
        self.piece = piece
        self.options = options
        self.observe = observe
        self.graph = solo(piece.graph, options.solo)
        self._gain: float | None = None

    def signal(self, graph: Graph | None = None) -> Signal:
        options = self.options
        signal = excerpt(
            self.observe(Signal.of_graph(graph or self.graph, options.quality)), options
        )
        if self._gain is None:
            whole = self.observe(Signal.of_graph(self.piece.graph, options.quality))
            self._gain = level_gain(whole, options, self.piece.report)
        return signal.scaled(self._gain)

    def write(self, format: str, file: BinaryIO, folder: str | None = None) -> Stats | None:
        """Gives the figures of the sound, if the format has any."""
        (graph, score, report), options, backend = self.piece, self.options, BACKENDS[format]
        if backend.needs_score and not score:
            raise needs_score(f"--emit {format}", "a stored graph")
        if score and options.solo:
            heard = [i for i, each in enumerate(score.instruments) if each.name in options.solo]
            score = score._replace(
                velocity=score.velocity * sum(score.instrument == i for i in heard)
            )
        signal = self.signal() if backend.renders else Signal.of_graph(graph)
        title = os.path.basename(report.file or "")
        product = Product(
            format, report, signal, options.bits, graph, score, title, options.start or 0.0, folder
        )
        stats = write_signal(product, file)
        return stats if backend.renders else None

    def stems(self) -> dict[str, Graph]:
        """A graph for each instrument that sounds, by a file name that is safe on every system."""
        graph = drop_silent(self.graph)
        stems: dict[str, Graph] = {}
        taken: set[str] = set()
        for name, index in tracks(graph).items():
            stem = pruned(graph, graph.nodes, index)
            if stem.nodes[0] == Mix(()) and len(stem.nodes) == 2:
                continue
            safe = re.sub(r"[\x00-\x9f\ud800-\udfff](?<![-\w])", "_", name)[:60] or "_"
            while safe.casefold() in taken or _RESERVED_ON_WINDOWS.fullmatch(safe):
                safe += "_"
            taken.add(safe.casefold())
            stems[f"{safe}.wav"] = stem
        return stems

    def write_stem(self, name: str, stem: Graph, file: BinaryIO) -> None:
        options = self.options
        product = Product(
            "wav", self.piece.report, self.signal(stem), options.bits, start=options.start or 0.0
        )
        write_signal(product, file, f"the stem {quote(name)}")
