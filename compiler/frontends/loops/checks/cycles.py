"""Finds the cycles among patterns that call each other, or buses that feed each other."""

from collections.abc import Iterable

import networkx

from itmoc.support.wording import printable

_MOST_NAMES = 12


class Cycles:
    """The cycles of a directed graph of names. Importing it loads networkx, which is slow."""

    def __init__(self, edges: Iterable[tuple[str, str]]) -> None:
        self._graph = networkx.DiGraph(edges)
        components = networkx.strongly_connected_components(self._graph)
        self._component_of = {name: n for n, names in enumerate(components) for name in names}
        self._spelled: set[int] = set()

    def holds(self, origin: str, target: str) -> bool:
        """Whether an edge lies on some cycle."""
        return self._component_of[origin] == self._component_of[target]

    def spell_once(self, origin: str, target: str) -> str | None:
        """Spells a cycle through an edge, as `x -> y -> x`, but only one in each component."""
        if not self.holds(origin, target) or self._component_of[origin] in self._spelled:
            return None
        self._spelled.add(self._component_of[origin])
        names = [origin, *networkx.shortest_path(self._graph, target, origin)]
        if len(names) > _MOST_NAMES:
            names[_MOST_NAMES - 3 : -2] = ["..."]
        return printable(" -> ".join(names))
