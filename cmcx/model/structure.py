"""What a chain's graph allows: reachability, end components and restrictive pairs."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from cmcx.model.arrays import Bools, Ints, row_starts
from cmcx.model.chain import Chain


@dataclass(frozen=True, eq=False)
class Structure:
    reachable: Bools  # (S,)
    region: Ints  # (S,) strongly connected component: once left, it is never entered again
    component: Ints  # (S,) maximal end component; a state in none has a number to itself
    restrictive: Ints  # the reachable pairs that lie in no end component


def graph(size: int, source: Ints, target: Ints) -> csr_array:
    return csr_array((np.ones(len(source)), (source, target)), shape=(size, size))


def reached_from(edges: csr_array, start: int) -> Bools:
    reached = np.zeros(edges.shape[0], dtype=bool)
    reached[breadth_first_order(edges, start, return_predecessors=False)] = True
    return reached


def _state_graph(chain: Chain, kept: Bools) -> csr_array:
    return graph(len(chain.states), chain.source[kept], chain.target[kept])


def reachable(chain: Chain) -> Bools:
    """With no model, nothing can be ruled out."""
    if not chain.known:
        return np.ones(len(chain.states), dtype=bool)
    return reached_from(_state_graph(chain, chain.probability > 0), chain.start)


def absorbing(chain: Chain) -> Ints:
    """Return the states that no control leaves."""
    leaves = (chain.probability > 0) & (chain.source != chain.target)
    return np.flatnonzero(np.bincount(chain.source[leaves], minlength=len(chain.states)) == 0)


def analyse(chain: Chain) -> Structure:
    """Drop pairs that can leave their strongly connected component, until none can."""
    possible = chain.probability > 0
    repeatable = np.ones(chain.pairs, dtype=bool)
    region = None
    while True:
        kept = possible & repeatable[chain.transition_pair]
        component = connected_components(_state_graph(chain, kept), connection="strong")[1]
        region = component if region is None else region
        leaving = kept & (component[chain.source] != component[chain.target])
        if not leaving.any():
            break
        repeatable[chain.transition_pair[leaving]] = False
        _drop_stranded(chain, repeatable)
    reached = reachable(chain)
    restrictive = np.flatnonzero(~repeatable & reached[chain.pair_state])
    return Structure(reached, region.astype(np.int64), component.astype(np.int64), restrictive)


def _drop_stranded(chain: Chain, repeatable: Bools) -> None:
    """Drop pairs that can enter a state with no repeatable way on to another, and so on back.

    Without this, a slippery corridor would cost one pass over the whole graph for each cell.
    """
    moving = (chain.probability > 0) & (chain.source != chain.target)
    mobile = repeatable & (np.bincount(chain.transition_pair[moving], minlength=chain.pairs) > 0)
    ways_on = np.bincount(chain.pair_state[mobile], minlength=len(chain.states))
    entering = chain.transition_pair[moving][np.argsort(chain.target[moving], kind="stable")]
    first = row_starts(chain.target[moving], len(chain.states))
    stranded = np.flatnonzero(ways_on == 0).tolist()
    while stranded:
        state = stranded.pop()
        for pair in entering[first[state] : first[state + 1]]:
            if repeatable[pair]:
                repeatable[pair] = False
                owner = chain.pair_state[pair]
                ways_on[owner] -= 1
                if ways_on[owner] == 0:
                    stranded.append(owner)
