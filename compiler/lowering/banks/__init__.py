"""Lowers the layers that play a sound bank to `Zones` nodes.

Notes on one program affect each other, even from different instruments of one MIDI channel: they
advance round robins, hold key switches, and cut each other off. So a `VoiceAllocator` first finds
the voices of all those notes. Then each layer's own voices become one node.
"""

from collections.abc import Sequence

from itmoc.compiler.lowering.banks.allocation import VoiceAllocator
from itmoc.compiler.lowering.banks.controls import Controls
from itmoc.compiler.lowering.banks.notes import BankNotes, bank_notes
from itmoc.compiler.lowering.banks.table import zones_of
from itmoc.compiler.lowering.strips import Layer, Strip
from itmoc.ir.declarations.banks import Banked
from itmoc.ir.nodes import Zones
from itmoc.ir.tempo import TempoMap
from itmoc.support.limits import Limits


def zones_by_layer(
    strips: Sequence[Strip], tempo: TempoMap | None, rate: int, limits: Limits, tuning: float
) -> dict[Layer, Zones]:
    """Makes a `Zones` node for each layer that plays a sound bank, with a row for each voice."""
    groups: dict[object, list[tuple[Strip, Layer, Banked]]] = {}
    for position, strip in enumerate(strips):
        channel = ("channel", strip.midi.channel) if strip.midi else position
        for layer in strip.layers:
            if isinstance(wave := layer.wave, Banked):
                groups.setdefault((channel, wave.file, wave.slot), []).append((strip, layer, wave))

    nodes = {}
    for group in groups.values():
        first, _, wave = group[0]
        notes = BankNotes.merged(
            [bank_notes(layer, strip, tuning, rate) for strip, layer, _ in group]
        )
        controls = Controls(notes, wave.loaded, first.midi, tempo, rate)
        allocator = VoiceAllocator(wave.loaded, controls, limits)
        owners = allocator.notes.owner[allocator.voices.note]
        for owner, (_, layer, _) in enumerate(group):
            nodes[layer] = zones_of(allocator, allocator.voices.take(owners == owner), layer.pitch)
    return nodes
