"""What was seen: counts of transitions, and single steps."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cmcx.model.arrays import Ints
from cmcx.model.chain import Chain

Pair = tuple[str, str]  # state, control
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
    """Return (3, moves) states, controls and next states; -1 for a name that the chain lacks."""
    state, control = chain.state_index.get, chain.control_index.get
    table = [(state(s, -1), control(c, -1), state(t, -1)) for s, c, t in moves]
    return np.array(table, dtype=np.int64).reshape(-1, 3).T


def _indices(chain: Chain, moves: list[Move]) -> tuple[Ints, Ints]:
    states, controls, targets = _named(chain, moves)
    return chain.locate_pairs(states, controls), targets


def locate_pairs(chain: Chain, pairs: list[Pair]) -> Ints:
    """Return the number of each named pair, or -1."""
    table = [(chain.state_index.get(s, -1), chain.control_index.get(c, -1)) for s, c in pairs]
    return chain.locate_pairs(*np.array(table, dtype=np.int64).reshape(-1, 2).T)


def locate_moves(chain: Chain, moves: list[Move]) -> Ints:
    """Return the transition of each move, or -1."""
    return chain.locate_transitions(*_indices(chain, moves))


def lay_out(chain: Chain, counts: Counts) -> tuple[Chain, Ints]:
    """Return the chain with a transition for everything counted, and (T,) the count of each.

    Counts of states or pairs that the chain lacks are left out.
    """
    pair, target = _indices(chain, list(counts))
    fits = (pair >= 0) & (target >= 0)
    wider = chain.with_transitions(pair[fits], target[fits])
    laid = np.zeros(len(wider.target), dtype=np.int64)
    laid[wider.locate_transitions(pair[fits], target[fits])] = np.array([*counts.values()])[fits]
    return wider, laid


def by_name(chain: Chain, laid: Ints) -> dict[Move, int]:
    """Return the inverse of `lay_out`."""
    seen = np.flatnonzero(laid)
    control = chain.pair_control[chain.transition_pair[seen]]
    columns = (
        part.tolist() for part in (chain.source[seen], control, chain.target[seen], laid[seen])
    )
    return {
        (chain.states[state], chain.controls[control], chain.states[target]): count
        for state, control, target, count in zip(*columns, strict=True)
    }


def tries(chain: Chain, laid: Ints) -> Ints:
    """Return (P,) each pair's total count."""
    return np.bincount(chain.transition_pair, laid, chain.pairs).astype(np.int64)


def with_names(chain: Chain, pairs: Iterable[Pair], states: Iterable[str] = ()) -> Chain:
    """Return the chain with these pairs and states too. New names come after its own."""
    pairs = list(pairs)
    all_states = tuple(dict.fromkeys([*chain.states, *states, *(state for state, _ in pairs)]))
    controls = tuple(dict.fromkeys([*chain.controls, *(control for _, control in pairs)]))
    first_pair = np.pad(chain.first_pair, (0, len(all_states) - len(chain.states)), mode="edge")
    wider = replace(chain, states=all_states, controls=controls, first_pair=first_pair)
    table = [(wider.state_index[state], wider.control_index[control]) for state, control in pairs]
    return wider.with_pairs(*np.array(table, dtype=np.int64).reshape(-1, 2).T)


def with_counts(chain: Chain, counts: Counts) -> tuple[Chain, Ints]:
    """Do what `lay_out` does, but add the states and pairs that the chain lacks."""
    pairs, targets = (move[:2] for move in counts), (move[2] for move in counts)
    return lay_out(with_names(chain, pairs, targets), counts)


def frequencies(chain: Chain, laid: Ints) -> Chain:
    """Return the chain with the observed frequencies in place of its probabilities."""
    total = np.maximum(tries(chain, laid), 1)
    return replace(chain, probability=laid / total[chain.transition_pair], maze=None)


def by_pair(counts: Counts) -> dict[Pair, dict[str, int]]:
    """Return each pair's counts by next state."""
    nested: dict[Pair, dict[str, int]] = {}
    for (state, control, target), count in counts.items():
        nested.setdefault((state, control), {})[target] = count
    return nested
