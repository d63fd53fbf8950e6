"""The best walk on a deterministic chain.

J depends only on how often each pair is used, and gains fall with use. So the best walk is an
integer flow of N steps from the start with concave profit, whose support is connected. It is read
off as an Euler trail. Pairs with the same ends are merged into one arc, and share its flow evenly.
"""

import time
from dataclasses import dataclass

import numpy as np

from cmcx.engine.gains import repeated_gains
from cmcx.engine.simulator import Simulator
from cmcx.model.arrays import Bools, Floats, Ints
from cmcx.model.structure import graph, reached_from
from cmcx.planning.integer import Programme

MOST_ARCS = 20_000  # beyond this the solver neither helps nor keeps to its time limit
_TOLERANCE = 1e-10  # relative
_ROUNDS_OF_CUTS = 6  # before the slower formulation that is always connected


@dataclass(frozen=True, eq=False)
class BestWalk:
    trace: Ints  # (N,) transitions
    bound: float
    proven: bool
    too_large: bool  # for the solver to be tried


@dataclass(frozen=True, eq=False)
class _Arcs:
    source: Ints  # (A,)
    target: Ints
    width: Ints  # how many pairs each stands for
    pairs: Ints  # the reachable pairs, arc by arc


def best_walk(simulator: Simulator, incumbent: Ints, seconds: float) -> BestWalk:
    """`incumbent` is any walk; it stands if the solver finds no better in time."""
    chain, deadline = simulator.chain, time.monotonic() + seconds
    gains = repeated_gains(simulator.table)[: simulator.horizon]
    totals = np.append(0, np.cumsum(gains))
    uses: Ints = np.bincount(chain.transition_pair[incumbent], minlength=chain.pairs)
    best, bound, improved = totals[uses].sum(), simulator.relaxation.bound, False
    arcs = _arcs(simulator)
    exact, islands = _first_tangents(uses, simulator.horizon), list[Bools]()
    rounds = 0
    while bound - best > _TOLERANCE * best and len(arcs.source) <= MOST_ARCS:
        simulator.crew.check()
        connect, rounds = rounds >= _ROUNDS_OF_CUTS, rounds + 1
        programme, flow = _formulate(simulator, arcs, _segments(gains, exact), islands, connect)
        solution = programme.solve(max(deadline - time.monotonic(), 0), simulator.crew)
        bound = min(bound, solution.bound)
        if solution.values is None:
            break
        amounts = solution.values[flow].round().astype(np.int64)
        shares = _share(arcs, amounts, chain.pairs)
        stranded = _islands(arcs, amounts, chain.start, len(chain.states))
        if not stranded and totals[shares].sum() > best:
            uses, best, improved = shares, totals[shares].sum(), True
        finer = np.union1d(exact, np.clip([shares - 1, shares], 0, len(gains) - 1))
        if not solution.finished:
            break
        if not stranded and len(finer) == len(exact):  # the relaxed optimum is a true walk
            bound = best
        exact, islands = finer, islands + stranded
    proven = bool(bound - best <= _TOLERANCE * best)
    trace = _euler_trail(simulator, uses) if improved else incumbent
    return BestWalk(trace, float(best if proven else bound), proven, len(arcs.source) > MOST_ARCS)


def _arcs(simulator: Simulator) -> _Arcs:
    size = len(simulator.chain.states)
    pairs = np.flatnonzero(simulator.structure.reachable[simulator.chain.pair_state])
    keys = simulator.chain.pair_state[pairs] * size + simulator.world.pairs["target"][pairs]
    ends, width = np.unique(keys, return_counts=True)
    return _Arcs(ends // size, ends % size, width, pairs[np.argsort(keys, kind="stable")])


def _first_tangents(uses: Ints, horizon: int) -> Ints:
    """Exact for few uses and near the incumbent's median; sparse elsewhere, until that matters."""
    usual = int(np.median(uses[uses > 0]))
    sparse = np.geomspace(1, horizon, int(np.log2(horizon)) + 1).astype(np.int64)
    return np.unique(np.clip([*range(6), *range(usual - 4, usual + 5), *sparse], 0, horizon - 1))


def _segments(gains: Floats, exact: Ints) -> tuple[Floats, Floats]:
    """Lengths and slopes of a concave bound on a pair's total gain, tight at k and k + 1 uses."""
    slope = gains[exact]
    intercept = np.append(0, np.cumsum(gains))[exact] - slope * exact
    crossing = np.diff(intercept) / np.maximum(-np.diff(slope), 1e-300)
    corners = np.clip(crossing, exact[:-1] + 1, exact[1:])
    return np.diff(corners, prepend=0, append=len(gains)), slope


def _formulate(
    simulator: Simulator,
    arcs: _Arcs,
    segments: tuple[Floats, Floats],
    islands: list[Bools],
    connect: bool,
) -> tuple[Programme, Ints]:
    size, horizon, region = (
        len(simulator.chain.states),
        simulator.horizon,
        simulator.structure.region,
    )
    count, states = len(arcs.source), np.arange(size)
    is_start = states == simulator.chain.start
    moves, crosses = arcs.source != arcs.target, region[arcs.source] != region[arcs.target]
    each = np.arange(count)
    programme = Programme()
    flow = programme.variables(count, np.where(crosses, 1, horizon), whole=True)
    ends = programme.variables(size, 1)
    visited = programme.variables(size, 1, whole=connect)
    programme.constrain(1, horizon, horizon, (0, flow, 1))
    balance = (arcs.source, flow, 1), (arcs.target, flow, -1), (states, ends, 1)
    programme.constrain(size, is_start, is_start, *balance)

    # Profit: an arc's flow fills its segments in order, and only if its source is visited.
    lengths, slopes = segments
    arc, segment = np.nonzero(~crosses[:, None] | (np.arange(len(slopes)) == 0))
    room = np.where(crosses[arc], 1, np.minimum(arcs.width[arc] * lengths[segment], horizon))
    filled = programme.variables(len(arc), room, profit=slopes[segment])
    programme.constrain(count, 0, 0, (each, flow, 1), (arc, filled, -1))
    rows = np.arange(len(arc))
    programme.constrain(
        len(arc), -np.inf, 0, (rows, filled, 1), (rows, visited[arcs.source[arc]], -room)
    )

    # A state is visited only if it is entered, and so is its region, and any island it was on.
    def require_entry(group: Ints, members: Bools) -> None:
        entering = (group[arcs.source] != group[arcs.target]) & members[arcs.target]
        labels, label = np.unique(group[members], return_inverse=True)
        entered, rows = programme.variables(len(labels), 1), np.arange(len(label))
        inflow = np.searchsorted(labels, group[arcs.target[entering]]), flow[entering], -1
        programme.constrain(len(labels), -np.inf, 0, (np.arange(len(labels)), entered, 1), inflow)
        programme.constrain(
            len(rows), -np.inf, 0, (rows, visited[members], 1), (rows, entered[label], -1)
        )

    require_entry(states, ~is_start)
    require_entry(region, region != region[simulator.chain.start])
    for island in islands:
        require_entry(island.astype(np.int64), island)

    if connect:  # the start sends one unit to each visited state, along arcs that are used
        most, rows = min(size, horizon), np.arange(moves.sum())
        sent = programme.variables(len(rows), most)
        programme.constrain(len(rows), -np.inf, 0, (rows, sent, 1), (rows, flow[moves], -most))
        kept = (arcs.target[moves], sent, 1), (arcs.source[moves], sent, -1), (states, visited, -1)
        programme.constrain(size, np.where(is_start, -np.inf, 0), 0, *kept)
    return programme, flow


def _share(arcs: _Arcs, amounts: Ints, pairs: int) -> Ints:
    """(P,) each arc's flow, spread evenly over its pairs."""
    arc = np.repeat(np.arange(len(amounts)), arcs.width)
    place = np.arange(len(arc)) - (np.cumsum(arcs.width) - arcs.width)[arc]
    uses = np.zeros(pairs, dtype=np.int64)
    uses[arcs.pairs] = (amounts[arc] + arcs.width[arc] - 1 - place) // arcs.width[arc]
    return uses


def _islands(arcs: _Arcs, amounts: Ints, start: int, size: int) -> list[Bools]:
    """The loops of a flow that the walk from the start never meets."""
    edges = graph(size, arcs.source[amounts > 0], arcs.target[amounts > 0])
    seen, islands = reached_from(edges, start), []
    for state in arcs.source[amounts > 0]:
        if not seen[state]:
            islands.append(reached_from(edges, state))
            seen = seen | islands[-1]
    return islands


def _euler_trail(simulator: Simulator, uses: Ints) -> Ints:
    """Hierholzer's algorithm. A state's pairs take turns, so that first tries come early."""
    chain, pairs = simulator.chain, simulator.world.pairs
    pair = np.repeat(np.arange(chain.pairs), uses)
    turn = np.arange(len(pair)) - (np.cumsum(uses) - uses)[pair]
    waiting: list[list[int]] = [[] for _ in chain.states]
    owner, target = chain.pair_state.tolist(), pairs["target"].tolist()
    for one in pair[np.argsort(-turn, kind="stable")].tolist():
        waiting[owner[one]].append(one)
    state, path, trail = chain.start, list[int](), list[int]()
    while path or waiting[state]:
        if waiting[state]:
            path.append(waiting[state].pop())
            state = target[path[-1]]
        else:
            trail.append(path.pop())
            state = owner[trail[-1]]
    return pairs["first"][trail[::-1]].astype(np.int32)
