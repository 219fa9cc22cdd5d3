"""The player of each table of notes in a graph, and the caches that the players share."""

from typing import Protocol

import numpy as np

from itmoc.ir.graph import Graph
from itmoc.ir.nodes import Zones
from itmoc.ir.sample import Frames
from itmoc.runtime.context import Context
from itmoc.runtime.voices.cache import VoiceCache
from itmoc.runtime.voices.plan import plan_voices
from itmoc.runtime.voices.player import Player

TONE_ROOM = 9 << 20
VOICE_ROOM = 9 << 20
"""In float32 values: 75 MB for both. The zones of a bank have their own."""


class Playing(Protocol):
    def sounds_before(self, stop: int) -> bool:
        """Whether it has anything to add to a block that ends there."""

    def add_to(self, block: Frames, now: int) -> None:
        """`block` is shaped `(channels, frames)`, and starts at frame `now`."""


class Players:
    """For the tables at those indices, with that share of the room in each cache."""

    def __init__(self, graph: Graph, tables: list[int], context: Context, share: float) -> None:
        self._context = context
        self._plan = plan_voices(graph, tables, int(share * VOICE_ROOM))
        self._voices = VoiceCache(graph, self._plan, context, int(share * TONE_ROOM))
        self._zones = None
        self._of_zones: dict[int, Playing] = {}
        if nodes := {i: node for i in tables if isinstance(node := graph.nodes[i], Zones)}:
            from itmoc.runtime.zones.cache import ZoneCache
            from itmoc.runtime.zones.player import ZonePlayer

            self._zones = ZoneCache(nodes, context, share)
            scratch = np.empty((2, context.block), np.float32)
            for index, node in nodes.items():
                self._of_zones[index] = ZonePlayer(index, node, self._zones, scratch)

    def of(self, node: int, channels: int) -> Playing:
        if node in self._of_zones:
            return self._of_zones[node]
        return Player(self._plan.tables[node], channels, self._voices, self._context)

    def expire(self, now: int) -> None:
        self._voices.expire(now)
        if self._zones:
            self._zones.expire(now)
