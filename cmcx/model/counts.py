"""What was seen: counts of transitions, and single steps."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from cmcx.model.arrays import Ints
from cmcx.model.chain import Chain

Move = tuple[str, str, str]  # state, control, next state
Counts = Mapping[Move, int]  # by name, so that they can pass from one chain to another


class Step(NamedTuple):
    """One row of a trajectory."""

    period: int
    state: str
    control: str
    next_state: str
    gain: float


def _named(chain: Chain, moves: list[Move]) -> Ints:
    """(3, moves) states, controls and next states; -1 for a name that the chain lacks."""
    state, control = chain.state_index.get, chain.control_index.get
    table = [(state(s, -1), control(c, -1), state(t, -1)) for s, c, t in moves]
    return np.array(table, dtype=np.int64).reshape(-1, 3).T


def _indices(chain: Chain, moves: list[Move]) -> tuple[Ints, Ints]:
    states, controls, targets = _named(chain, moves)
    return chain.locate_pairs(states, controls), targets


def locate_moves(chain: Chain, moves: list[Move]) -> Ints:
    """The transition of each move, or -1."""
    return chain.locate_transitions(*_indices(chain, moves))


def lay_out(chain: Chain, counts: Counts) -> tuple[Chain, Ints]:
    """The chain with a transition for everything counted, and (T,) the count of each.

    Counts of states or pairs that the chain lacks are left out.
    """
    pair, target = _indices(chain, list(counts))
    fits = (pair >= 0) & (target >= 0)
    wider = chain.with_transitions(pair[fits], target[fits])
    laid = np.zeros(len(wider.target), dtype=np.int64)
    laid[wider.locate_transitions(pair[fits], target[fits])] = np.array([*counts.values()])[fits]
    return wider, laid


def by_name(chain: Chain, laid: Ints) -> dict[Move, int]:
    """The inverse of `lay_out`."""
    return {
        (*chain.pair_name(chain.transition_pair[t]), chain.states[chain.target[t]]): int(laid[t])
        for t in np.flatnonzero(laid)
    }


def tries(chain: Chain, laid: Ints) -> Ints:
    """(P,) each pair's total count."""
    return np.bincount(chain.transition_pair, laid, chain.pairs).astype(np.int64)


def with_counted_pairs(chain: Chain, counts: Counts) -> Chain:
    """A live system may have tried a control where its model has none."""
    state, control, _ = _named(chain, list(counts))
    known = (state >= 0) & (control >= 0)
    return chain.with_pairs(state[known], control[known])
