"""Minimum-cost flow, by the primal-dual method on SciPy's shortest paths and maximum flow.

SciPy has no solver for this but its linear programming, which takes minutes on 10⁵ states.
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra, maximum_flow

from cmcx.model.arrays import Ints

UNLIMITED = 2**30  # as a capacity; SciPy's flows are 32-bit


def cheapest_flow(source: Ints, target: Ints, cost: Ints, room: Ints, supply: Ints) -> Ints | None:
    """Return the flow on each arc that sends every node's supply at the least cost, if any does.

    A negative supply is a demand. An arc of negative cost must have limited room.
    """
    size, count = len(supply), len(source)
    flow = np.where(cost < 0, room, 0)  # so that no arc with room left has a negative cost
    # The residual graph has each arc both ways, sorted so that parallel arcs stand together.
    tail, head = np.append(source, target), np.append(target, source)
    order = np.lexsort((head, tail))
    tail, head, price = tail[order], head[order], np.append(cost, -cost)[order]
    first = np.flatnonzero(np.diff(tail * size + head, prepend=-1))
    bundle = np.repeat(np.arange(len(first)), np.diff(first, append=2 * count))
    potential = np.zeros(size)

    while True:
        excess = supply + np.bincount(target, flow, size) - np.bincount(source, flow, size)
        if not excess.any():
            return flow
        left = np.append(room - flow, flow)[order]
        reduced = np.where(left > 0, price + potential[tail] - potential[head], np.inf)
        distance = _distances(tail[first], head[first], np.minimum.reduceat(reduced, first), excess)
        if not np.isfinite(distance[excess < 0]).any():
            return None
        potential += np.minimum(distance, distance[np.isfinite(distance)].max())

        # Any flow along arcs of no reduced cost keeps the whole the cheapest, so send the most.
        left = np.where(price + potential[tail] == potential[head], left, 0)
        sent = _most_flow(tail[first], head[first], np.add.reduceat(left, first), excess)
        before = np.cumsum(left) - left
        change = np.empty(2 * count, dtype=np.int64)
        change[order] = np.clip(sent[bundle] - (before - before[first][bundle]), 0, left)
        flow = flow + change[:count] - change[count:]


def _distances(tail: Ints, head: Ints, length: np.ndarray, excess: np.ndarray) -> np.ndarray:
    """Return each node's distance from the nearest that has an excess."""
    kept = np.isfinite(length)
    edges = csr_array((length[kept], (tail[kept], head[kept])), shape=(len(excess),) * 2)
    return dijkstra(edges, indices=np.flatnonzero(excess > 0), min_only=True)


def _most_flow(tail: Ints, head: Ints, room: Ints, excess: np.ndarray) -> Ints:
    """Return each edge's net flow in a maximum flow from the excesses to the deficits."""
    size, kept = len(excess), np.flatnonzero(room)
    givers, takers = np.flatnonzero(excess > 0), np.flatnonzero(excess < 0)
    tails = np.concatenate((tail[kept], np.full(len(givers), size), takers))
    heads = np.concatenate((head[kept], givers, np.full(len(takers), size + 1)))
    rooms = np.concatenate((np.minimum(room[kept], UNLIMITED - 1), excess[givers], -excess[takers]))
    edges = csr_array(
        (rooms.astype(np.int32), (tails.astype(np.int32), heads.astype(np.int32))),
        shape=(size + 2, size + 2),
    )
    sent = np.zeros(len(room), dtype=np.int64)
    sent[kept] = maximum_flow(edges, size, size + 1).flow[tail[kept], head[kept]]
    return sent
