"""States gathered into few enough groups to draw, with no way back from group to group."""

import numpy as np

from cmcx.model.arrays import Ints
from cmcx.model.structure import graph
from cmcx.report.graph.facts import Facts

_STAGES = 8  # a column of this many boxes is about a screen tall
_REGIONS_KEPT_APART = 3
_LARGE_SHARE = 0.1  # a region with less of the states than this is not worth a box to itself


def stages(facts: Facts) -> Ints:
    """Return each state's group, merging regions that lie about equally far down the graph.

    The largest regions stay apart. Every move between two groups leads to a later stage.
    """
    depth = _region_depths(facts)
    sizes = np.bincount(facts.region)
    largest = np.argsort(-sizes, kind="stable")[:_REGIONS_KEPT_APART]
    apart = largest[sizes[largest] >= max(2, _LARGE_SHARE * sizes.sum())]
    evenly = np.arange(_STAGES) * (depth.max() + 1) // _STAGES
    # A stage that reached from above a large region to below it would form a cycle with it.
    firsts = np.unique(np.concatenate([evenly, depth[apart], depth[apart] + 1]))
    group = np.searchsorted(firsts, depth, side="right")
    group[apart] = len(firsts) + 1 + np.arange(len(apart))
    return np.unique(group, return_inverse=True)[1][facts.region]


def _region_depths(facts: Facts) -> Ints:
    """Return the greatest number of irreversible moves that can come before each region."""
    chain, leaving = facts.chain, facts.irreversible
    source, target = facts.region[chain.source[leaving]], facts.region[chain.target[leaving]]
    onward = graph(facts.regions, source, target)  # which merges parallel moves
    first, following = onward.indptr.tolist(), onward.indices.tolist()
    ways_in = np.bincount(onward.indices, minlength=facts.regions).tolist()
    depth = [0] * facts.regions
    # Kahn's topological order: a region is ready once every way into it has been counted.
    ready = [region for region, ways in enumerate(ways_in) if not ways]
    while ready:
        region = ready.pop()
        for after in following[first[region] : first[region + 1]]:
            depth[after] = max(depth[after], depth[region] + 1)
            ways_in[after] -= 1
            if not ways_in[after]:
                ready.append(after)
    return np.array(depth)
