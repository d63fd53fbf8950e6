"""The shortest ways from a reset that a run has seen."""

import heapq
from collections.abc import Iterable, Mapping

from cmcx.model.counts import Pair


class KnownPaths:
    """A move that works one time in k counts as k steps, so a path prefers those that repeat."""

    def __init__(
        self, starts: Mapping[str, int], outcomes: Iterable[tuple[Pair, Mapping[str, int]]]
    ) -> None:
        exits: dict[str, list[tuple[float, str, str]]] = {}
        for (state, control), counts in outcomes:
            tries = sum(counts.values())
            exits.setdefault(state, []).extend((tries / n, control, to) for to, n in counts.items())
        lives = sum(starts.values())
        frontier = sorted((lives / count - 1, state, "", "") for state, count in starts.items())
        self._before: dict[str, Pair] = {}
        while frontier:
            length, state, before, control = heapq.heappop(frontier)
            if state not in self._before:
                self._before[state] = before, control
                for steps, onward, target in exits.get(state, ()):
                    if target not in self._before:
                        heapq.heappush(frontier, (length + steps, target, state, onward))

    def to(self, state: str) -> list[Pair] | None:
        """Return the pairs that lead to the state, or None if no way from a reset was seen."""
        if state not in self._before:
            return None
        pairs = []
        while (pair := self._before[state])[1]:
            pairs.append(pair)
            state = pair[0]
        return pairs[::-1]

    def through(self, state: str, control: str) -> list[str] | None:
        """Return the controls that lead to the state, and then this one."""
        pairs = self.to(state)
        return None if pairs is None else [*(earlier for _, earlier in pairs), control]
