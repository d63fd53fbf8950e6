"""What is to be shown about a chain, worked out once for every way of drawing it."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components, dijkstra

from cmcx.model.arrays import Bools, Ints
from cmcx.model.chain import Chain
from cmcx.model.structure import graph

UNREACHED = -1  # the distance of a state to which no transition leads from the start


@dataclass(frozen=True, eq=False)
class Facts:
    """A chain with its marks. Transitions of probability 0 count like any other."""

    chain: Chain
    untried: Bools  # (P,)
    changed: Bools  # (P,)
    surprising: Bools  # (T,)
    irreversible: Bools  # (T,) whether it leaves its region
    region: Ints  # (S,) the strongly connected component
    distance: Ints  # (S,) the fewest moves from the start, or UNREACHED
    untried_in: Ints  # (S,) how many untried pairs each state has
    changed_in: Ints  # (S,) how many changed pairs each state has
    way_back_possible: bool  # whether untried pairs lie beyond an irreversible move

    @property
    def regions(self) -> int:
        return int(self.region.max()) + 1


def gather_facts(chain: Chain, untried: Bools, changed: Bools, surprising: Bools) -> Facts:
    """Find the regions and distances. A pair with a surprising transition counts as changed."""
    size = len(chain.states)
    surprising = surprising | (chain.probability == 0)
    changed = changed.copy()
    changed[chain.transition_pair[surprising]] = True

    edges = graph(size, chain.source, chain.target)
    region = connected_components(edges, connection="strong")[1].astype(np.int64)
    irreversible = region[chain.source] != region[chain.target]
    distance = dijkstra(edges, indices=chain.start, unweighted=True)

    # Whatever lies beyond an irreversible move is in a region that such a move enters.
    entered = np.isin(region, region[chain.target[irreversible]])
    unknown = untried | (np.diff(chain.first_transition) == 0)
    return Facts(
        chain,
        untried,
        changed,
        surprising,
        irreversible,
        region,
        distance=np.where(np.isfinite(distance), distance, UNREACHED).astype(np.int64),
        untried_in=np.bincount(chain.pair_state[untried], minlength=size),
        changed_in=np.bincount(chain.pair_state[changed], minlength=size),
        way_back_possible=bool(entered[chain.pair_state[unknown]].any()),
    )
