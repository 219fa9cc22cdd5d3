"""Lowers the stacks that play a sound bank to `Zones` nodes.

Notes on one program affect each other, even from different instruments of one MIDI channel: they
advance round robins, hold key switches, and cut each other off. So a `VoiceAllocator` first finds
the voices of all those notes. Then each stack's own voices become one node.
"""

from collections.abc import Sequence

from itmoc.compiler.lowering.banks.allocation import VoiceAllocator
from itmoc.compiler.lowering.banks.controls import Controls
from itmoc.compiler.lowering.banks.notes import BankNotes, bank_notes
from itmoc.compiler.lowering.banks.table import zones_of
from itmoc.compiler.lowering.strips import Stack, Strip
from itmoc.ir.declarations.banks import Banked
from itmoc.ir.nodes import Zones
from itmoc.ir.tempo import TempoMap
from itmoc.support.limits import Limits


def zones_by_stack(
    strips: Sequence[Strip], tempo: TempoMap | None, rate: int, limits: Limits, tuning: float
) -> dict[Stack, Zones]:
    """Makes a `Zones` node for each stack that plays a sound bank, with a row for each voice."""
    groups: dict[object, list[tuple[Strip, Stack, Banked]]] = {}
    for position, strip in enumerate(strips):
        channel = ("channel", strip.midi.channel) if strip.midi else position
        for stack in strip.stacks:
            if isinstance(wave := stack.wave, Banked):
                groups.setdefault((channel, wave.file, wave.slot), []).append((strip, stack, wave))

    nodes = {}
    for group in groups.values():
        first, _, wave = group[0]
        notes = BankNotes.merged(
            [bank_notes(stack, strip, tuning, rate) for strip, stack, _ in group]
        )
        controls = Controls(notes, wave.loaded, first.midi, tempo, rate)
        allocator = VoiceAllocator(wave.loaded, controls, limits)
        owners = allocator.notes.owner[allocator.voices.note]
        for owner, (_, stack, _) in enumerate(group):
            nodes[stack] = zones_of(allocator, allocator.voices.take(owners == owner), stack.pitch)
    return nodes
