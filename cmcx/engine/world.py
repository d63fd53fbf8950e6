"""The simulator's side of a step: where a pair leads."""

from typing import Any, NamedTuple

import numpy as np

from cmcx.engine.jit import at, inlined, kernel, wide
from cmcx.engine.memory import Records
from cmcx.engine.streams import branch, uniform
from cmcx.model.arrays import Floats, Ints
from cmcx.model.chain import Chain

# A pair's first and last possible transitions, the target of the first, and its index in its lane.
_PAIR = np.dtype([("target", "u4"), ("first", "u4"), ("last", "u4"), ("index", "u4")])


class World(NamedTuple):
    start: int
    horizon: int
    pairs: Records  # (P,) of _PAIR
    target: Ints  # (T,)
    cumulative: Floats  # (T,) probability, summed within the pair
    halt: Ints  # (1,) set from outside to make kernels return early


def make_world(chain: Chain, horizon: int, halt: Ints) -> World:
    possible = np.flatnonzero(chain.probability > 0)
    ends = np.cumsum(chain.outcomes)
    pairs = np.zeros(chain.pairs, dtype=_PAIR)
    pairs["first"], pairs["last"] = possible[ends - chain.outcomes], possible[ends - 1]
    pairs["target"] = chain.target[pairs["first"]]
    pairs["index"] = np.arange(chain.pairs)
    steps = chain.probability.copy()
    steps[chain.first_transition[1:-1]] -= 1  # keeps the running sum small, and so precise
    running = np.cumsum(steps)
    drift = running[chain.first_transition[1:] - 1] - 1
    cumulative = running - drift[chain.transition_pair]
    return World(int(chain.start), horizon, pairs, chain.target.astype(np.uint32), cumulative, halt)


@inlined
def draw(world: World, pair: int, tries: int, stream: Any) -> tuple[int, int]:
    """Return the transition and target of a pair's next try.

    The n-th try of a pair has the same outcome whenever it comes, which keeps two policies
    under one stream as close as they can be.
    """
    record = at(world.pairs, pair)
    low, high = wide(record["first"]), wide(record["last"])
    if low == high:
        return low, wide(record["target"])
    chance = uniform(stream, (wide(record["index"]) << 32) + tries)
    while low < high:
        middle = (low + high) >> 1
        if chance < at(world.cumulative, middle):
            high = middle
        else:
            low = middle + 1
    return low, wide(at(world.target, low))


@kernel
def draw_many(world: World, pair: Ints, tries: Ints, stream: Any, first: int, drawn: Ints) -> None:
    """One step of many trajectories, from trajectory `first` on, whose pairs are already chosen."""
    for row in range(len(pair)):
        drawn[row] = draw(world, wide(pair[row]), wide(tries[row]), branch(stream, first + row))[0]
