"""A deterministic chain's pairs as arcs. Pairs with the same two ends share one."""

from dataclasses import dataclass

import numpy as np

from cmcx.model.arrays import Bools, Ints
from cmcx.model.chain import Chain
from cmcx.optimum.euler import certain_transitions

MOST_ARCS = 20_000  # beyond this, the integer solver neither helps nor keeps to its time limit


@dataclass(frozen=True, eq=False)
class Arcs:
    source: Ints  # (A,)
    target: Ints
    width: Ints  # how many pairs each stands for
    pairs: Ints  # those pairs, arc by arc

    def __len__(self) -> int:
        return len(self.source)

    def shared_out(self, flow: Ints, pairs: int) -> Ints:
        """Return how often each of the chain's pairs is used, if they share their arc's flow."""
        arc = np.repeat(np.arange(len(self)), self.width)
        place = np.arange(len(arc)) - (np.cumsum(self.width) - self.width)[arc]
        uses = np.zeros(pairs, dtype=np.int64)
        uses[self.pairs] = (flow[arc] + self.width[arc] - 1 - place) // self.width[arc]
        return uses


def merged_arcs(chain: Chain, wanted: Bools) -> Arcs:
    """Return the arcs of the wanted pairs."""
    size, pairs = len(chain.states), np.flatnonzero(wanted)
    keys = chain.pair_state[pairs] * size + chain.target[certain_transitions(chain)[pairs]]
    ends, width = np.unique(keys, return_counts=True)
    return Arcs(ends // size, ends % size, width, pairs[np.argsort(keys, kind="stable")])
