"""Diagnostics that need the final times or pitches of the notes, and so follow the front end."""

import numpy as np

from itmoc.compiler.lowering.timbre import in_range, slice_number
from itmoc.ir.declarations.envelopes import AD
from itmoc.ir.declarations.waves import Sampler
from itmoc.ir.graph import Graph
from itmoc.ir.nodes import Voices
from itmoc.ir.score import Score
from itmoc.ir.units import clock
from itmoc.support.diagnostics import CompileError, Report


def warn_of_cut_attacks(graph: Graph, score: Score | None, report: Report) -> None:
    """Warns of an `ad` note that ends before its attack does, and so ends in a click."""
    instruments = score.instruments if score else ()
    spans = {
        id(layer.envelope): layer.attack_span
        for owner in instruments
        for each in (owner, *owner.patches)
        for layer in each.layers
    }
    for node in graph.nodes:
        if not (isinstance(node, Voices) and isinstance(node.envelope, AD)):
            continue
        heard = node.notes[(node.notes["length"] > 0) & (node.notes["gain"] != 0)]
        cut = heard[heard["length"] <= node.envelope.attack * graph.rate]
        if len(cut):
            time = clock(int(cut["start"][0]) / graph.rate)
            message = f"the `ad` note at {time} is over before its attack, so it ends in a click"
            span, hint = spans.get(id(node.envelope)), "shorten `attack`, or lengthen the note"
            report.warning("cut-attack", message, span and span(), hint)


def check_slices(score: Score, tuning: float, report: Report) -> None:
    """Reports each pitch that a sampler has no slice for, at a statement that plays it."""
    sliced = [
        (position, layer, layer.wave)
        for position, instrument in enumerate(score.instruments)
        for layer in instrument.layers
        if isinstance(layer.wave, Sampler) and layer.wave.slices
    ]
    for position, layer, wave in sliced:
        written = score.frequency * (440 / tuning)
        heard = (score.instrument == position) & (score.velocity > 0) & in_range(layer, written)
        rows = np.flatnonzero(heard)
        for row in rows[np.unique(written[rows], return_index=True)[1]]:
            try:
                slice_number(score.instruments[position].name, wave, written[row])
            except CompileError as error:
                origins = score.origins
                report.absorb(error, origins.spans()[origins.of_row[row]] if origins else None)
    report.stop_on_error()
