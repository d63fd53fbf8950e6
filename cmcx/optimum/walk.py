"""The best walk on a deterministic chain.

Its total depends only on how often each pair is used, and profits fall with use. So the best walk
is an integer flow of N periods from the start with concave profit, whose support is connected. It
is read off as an Euler trail.

Where a prior's profits can only be bounded, the walk is one that tries the most pairs.
"""

import math
import time
from dataclasses import dataclass

import numpy as np

from cmcx.engine.simulator import Simulator
from cmcx.model.arrays import Bools, Floats, Ints
from cmcx.model.profits import Profits
from cmcx.model.resets import RESET, WAITING
from cmcx.model.structure import graph, reached_from
from cmcx.optimum.arcs import MOST_ARCS, Arcs, merged_arcs
from cmcx.optimum.bounds import most_pairs, relax
from cmcx.optimum.euler import certain_transitions, euler_trail
from cmcx.optimum.integer import Programme

_TOLERANCE = 1e-10  # relative
_ROUNDS_OF_CUTS = 6  # before the slower formulation that is always connected
_PAIR_GAP = 0.03  # of one pair: as close as the solver must get, when it counts pairs


@dataclass(frozen=True, eq=False)
class BestWalk:
    trace: Ints  # (N,)
    bound: float  # on any walk's total, or under inexact profits on the pairs that it tries
    proven: bool
    too_large: bool  # for the solver to be tried


def pair_uses(simulator: Simulator, trace: Ints) -> Ints:
    """Return how often a trace tries each pair."""
    chain = simulator.chain
    return np.bincount(chain.transition_pair[trace[trace >= 0]], minlength=chain.pairs)


def _counting_profits(simulator: Simulator) -> Floats:
    """Return 1 for a first try. All later tries together are worth less, and keep the walk even."""
    profits = 1 / np.arange(1.0, simulator.horizon + 1) ** 2 / (simulator.chain.pairs + 1)
    profits[0] = 1
    return profits


def best_walk(simulator: Simulator, profits: Profits, incumbent: Ints, seconds: float) -> BestWalk:
    """Find the best walk. `incumbent` is any trace; it stands if no better is found in time."""
    chain, deadline = simulator.chain, time.monotonic() + seconds
    if profits.exact:
        of_try, bound, gap = profits.of_try, relax(simulator, profits.of_try).bound, 0.0
    else:
        of_try, bound = _counting_profits(simulator), float(most_pairs(simulator))
        gap = _PAIR_GAP / chain.pairs

    def settled() -> bool:
        if profits.exact:
            return bool(bound - best <= _TOLERANCE * best)
        return bool(math.floor(bound + _PAIR_GAP) <= best)

    totals, uses = np.append(0, np.cumsum(of_try)), pair_uses(simulator, incumbent)
    best, trace = totals[uses].sum(), incumbent
    arcs = merged_arcs(chain, simulator.structure.reachable[chain.pair_state])
    exact, islands, rounds = _first_tangents(uses, simulator.horizon), list[Bools](), 0
    while not settled() and len(arcs) <= MOST_ARCS:
        connect, rounds = rounds >= _ROUNDS_OF_CUTS, rounds + 1
        segments = _segments(of_try, exact)
        programme, flow, resets = _formulate(simulator, arcs, segments, islands, connect)
        solution = programme.solve(max(deadline - time.monotonic(), 0), simulator.pool, gap)
        bound = min(bound, solution.bound)
        if solution.values is None:
            break
        values = solution.values.round().astype(np.int64)
        uses = arcs.shared_out(values[flow], chain.pairs)
        stranded = _islands(arcs, values[flow], chain.start, len(chain.states))
        if not stranded and totals[uses].sum() > best:
            best, trace = totals[uses].sum(), _trace(simulator, uses, values[resets])
        finer = np.union1d(exact, np.clip([uses - 1, uses], 0, len(of_try) - 1))
        if not solution.finished:
            break
        if not stranded and len(finer) == len(exact):  # the relaxed optimum is a true walk
            bound = best
        exact, islands = finer, islands + stranded
    proven = settled()
    bound = best if proven else bound
    limit = float(bound) if profits.exact else math.floor(bound + _PAIR_GAP)
    return BestWalk(trace, limit, proven, len(arcs) > MOST_ARCS)


def _trace(simulator: Simulator, uses: Ints, resets: Ints) -> Ints:
    moves = euler_trail(simulator.chain, uses, resets)
    periods = np.where(moves == RESET, simulator.resets.cost, 1)
    trace = np.full(simulator.horizon, WAITING, dtype=np.int32)
    transitions = certain_transitions(simulator.chain)[moves]
    trace[np.cumsum(periods) - periods] = np.where(moves == RESET, RESET, transitions)
    return trace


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
    arcs: Arcs,
    segments: tuple[Floats, Floats],
    islands: list[Bools],
    connect: bool,
) -> tuple[Programme, Ints, Ints]:
    """Return the programme, and its variables for each arc's flow and each state's resets."""
    size, region = len(simulator.chain.states), simulator.structure.region
    horizon, most_resets = simulator.horizon, simulator.most_resets
    count, states, each = len(arcs), np.arange(size), np.arange(len(arcs))
    is_start = states == simulator.chain.start
    moves, crosses = arcs.source != arcs.target, region[arcs.source] != region[arcs.target]
    top = np.where(crosses, 1 + most_resets, horizon)  # a life leaves a region only once

    programme = Programme()
    flow = programme.variables(count, top, whole=True)
    resets = programme.variables(size, np.where(is_start, 0, most_resets), whole=True)
    ends = programme.variables(size, 1)
    visited = programme.variables(size, 1, whole=connect)
    programme.constrain(1, horizon, horizon, (0, flow, 1), (0, resets, simulator.resets.cost))
    programme.constrain(1, 0, most_resets, (0, resets, 1))
    leaving = (arcs.source, flow, 1), (states, resets, 1), (states, ends, 1)
    entering = (arcs.target, flow, -1), (simulator.chain.start, resets, -1)
    programme.constrain(size, is_start, is_start, *leaving, *entering)

    # Profit: an arc's flow fills its segments in order, and only if its source is visited.
    lengths, slopes = segments
    arc, segment = np.nonzero(np.cumsum(lengths) - lengths < top[:, None] / arcs.width[:, None])
    room = np.minimum(arcs.width[arc] * lengths[segment], top[arc])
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
    return programme, flow, resets


def _islands(arcs: Arcs, amounts: Ints, start: int, size: int) -> list[Bools]:
    """Return the loops of a flow that the walk from the start never meets."""
    edges = graph(size, arcs.source[amounts > 0], arcs.target[amounts > 0])
    seen, islands = reached_from(edges, start), []
    for state in arcs.source[amounts > 0]:
        if not seen[state]:
            islands.append(reached_from(edges, state))
            seen = seen | islands[-1]
    return islands
