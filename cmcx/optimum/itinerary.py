"""Which regions to visit with a limited number of lives, so as to try the most pairs.

Regions form an acyclic graph, and a life follows one route through it. A region's pairs count for
the first life that enters it, so the best routes are a minimum-cost flow of one unit for each life.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from cmcx.model.arrays import Bools, Ints
from cmcx.model.chain import Chain
from cmcx.model.structure import graph, reached_from
from cmcx.optimum.flow import UNLIMITED, cheapest_flow


@dataclass(frozen=True, eq=False)
class Itinerary:
    region: Ints  # (S,)
    leaves: Bools  # (P,) whether a pair can leave its region
    covered: Bools  # (P,) the wanted pairs that lie on the routes
    way_out: int | None  # a pair by which the present life should leave its region


def best_itinerary(chain: Chain, usable: Bools, wanted: Bools, here: int, resets: int) -> Itinerary:
    """Plan a life from `here` and `resets` more from the start, by the `usable` pairs.

    A pair that can enter several other regions is taken to enter the likeliest.
    """
    possible = (chain.probability > 0) & usable[chain.transition_pair]
    edges = graph(len(chain.states), chain.source[possible], chain.target[possible])
    count, region = connected_components(edges, connection="strong")
    crossing = np.flatnonzero(possible & (region[chain.source] != region[chain.target]))
    crossing = crossing[np.argsort(-chain.probability[crossing], kind="stable")]
    exits, likeliest = np.unique(chain.transition_pair[crossing], return_index=True)
    leaves = np.isin(np.arange(chain.pairs), exits)
    home = region[chain.pair_state]

    # Node r is the way into region r, node count + r the way out, and the last is every life's end.
    regions = np.arange(count)
    tail = np.concatenate((regions, count + home[exits], count + regions))
    entered = region[chain.target[crossing[likeliest]]]
    head = np.concatenate((count + regions, entered, np.full(count, 2 * count)))
    inside = np.bincount(home[wanted & ~leaves], minlength=count)
    prize = np.concatenate((inside, wanted[exits], 0 * regions)).astype(np.int64)
    supply = np.zeros(2 * count + 1, dtype=np.int64)
    np.add.at(supply, [region[here], region[chain.start]], [1, min(resets, int(wanted.sum()))])
    supply[-1] = -supply.sum()
    # Each arc stands twice: once with its prize and room for one life, and once with neither.
    room = np.repeat([1, UNLIMITED], len(tail))
    both = cheapest_flow(
        np.tile(tail, 2), np.tile(head, 2), np.append(-prize, 0 * prize), room, supply
    )
    assert both is not None, "a life can end anywhere"
    used = both.reshape(2, -1).sum(axis=0) > 0

    covered = wanted & ~leaves & used[home]
    taken = used[count : count + len(exits)]
    covered[exits] = wanted[exits] & taken
    # A route may go on past its last prize at no cost, so keep the exits that lead to one.
    worthwhile = _leads_to_prize(count, home[exits[taken]], entered[taken], home[covered])
    ways = taken & (home[exits] == region[here]) & (wanted[exits] | worthwhile[entered])
    return Itinerary(region, leaves, covered, int(exits[ways][0]) if ways.any() else None)


def _leads_to_prize(count: int, left: Ints, entered: Ints, prized: Ints) -> Bools:
    """Return the regions from which these exits lead to a prized one."""
    backwards = graph(
        count + 1, np.append(entered, np.full(len(prized), count)), np.append(left, prized)
    )
    return reached_from(backwards, count)[:count]
