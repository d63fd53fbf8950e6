"""Kernels that run policies on a simulated chain.

One step is a long chain of dependent loads, during which the processor mostly waits. So the
search runs several trajectories at once, in *lanes*: copies of the chain laid side by side in
one agent and one world. Everything else runs in a single lane.
"""

import math
from typing import Any

import numpy as np

from cmcx.engine.agent import (
    GREEDY,
    Agent,
    Records,
    copy_into,
    exact_gain,
    prefer,
    rescored,
    score_of,
    span,
)
from cmcx.engine.jit import at, inlined, kernel, wide
from cmcx.engine.step import choose, observe
from cmcx.engine.streams import branch
from cmcx.engine.withholding import restrict
from cmcx.engine.world import World, draw
from cmcx.model.arrays import Floats, Ints

LANE = np.dtype([("state", "i8"), ("pair", "i8"), ("luck", "u8"), ("gain", "f8")])
NO_TRACE = np.zeros(0, dtype=np.int32)

_STEPS_BETWEEN_CHECKS = 4096
_STANDARD_ERRORS = 2.0  # by which a sampled alternative must beat the base policy's choice


@inlined
def _take(world: World, agent: Agent, rule: int, pair: int, lane: Any) -> tuple[int, int]:
    """Move the lane on by trying `pair`. Returns the transition and its target."""
    record = at(agent.pairs, pair)
    key = record["key"] if rule == GREEDY else rescored(record["key"], exact_gain(agent, pair))
    transition, target = draw(world, pair, record["tries"], lane["luck"])
    observe(agent, rule, pair, transition, target)
    lane["state"] = target
    lane["gain"] += score_of(key)
    return transition, target


@inlined
def _steps(
    world: World, agent: Agent, rule: int, lanes: Records, first: int, end: int, trace: Ints
) -> None:
    """Each lane's choice is made a turn ahead, so that no step waits for the address of another."""
    for index in range(len(lanes)):
        lane = at(lanes, index)
        lane["pair"] = choose(agent, rule, lane["state"], first, lane["luck"])
    for period in range(first, end):
        for index in range(len(lanes)):
            lane = at(lanes, index)
            transition, state = _take(world, agent, rule, lane["pair"], lane)
            if len(trace):
                trace[period - 1] = transition
            if period + 1 < end:
                lane["pair"] = choose(agent, rule, state, period + 1, lane["luck"])


@kernel
def _run(world: World, agent: Agent, lanes: Records, first: int, end: int, trace: Ints) -> None:
    """Periods first to end − 1. A trace that is not empty gets their transitions."""
    while first < end and not world.halt[0]:
        stop = min(end, first + _STEPS_BETWEEN_CHECKS)
        if agent.rule == GREEDY and not len(trace):  # the search's loop, compiled on its own
            _steps(world, agent, wide(GREEDY), lanes, first, stop, trace[:0])
        else:
            _steps(world, agent, agent.rule, lanes, first, stop, trace)
        first = stop


@inlined
def _place(lane: Any, state: int, luck: Any) -> None:
    lane["state"], lane["luck"], lane["gain"] = state, luck, 0.0


@kernel
def score(
    world: World,
    blank: Agent,
    agent: Agent,  # work space, as are the lanes
    lanes: Records,
    pairs: Ints,  # (candidates, M) withheld...
    until: Ints,  # (candidates, M) ...until these periods
    rank: Ints,  # (candidates, P), or (candidates, 0) for the listed order
    luck: Any,
    gains: Floats,  # (candidates, trajectories), the result
    first: int,  # the part of it to fill, counted row by row
    end: int,
    no_trace: Ints,
) -> None:
    lane_states = (len(agent.first_pair) - 1) // len(lanes)
    lane_pairs = len(agent.pairs) // len(lanes)
    for item in range(first, end, len(lanes)):
        if world.halt[0]:
            return
        used = lanes[: end - item]
        copy_into(agent, blank)
        for index in range(len(used)):
            candidate, trajectory = divmod(item + index, gains.shape[1])
            restrict(agent, pairs[candidate], until[candidate], index * lane_pairs)
            prefer(agent, rank[candidate], index * lane_pairs)
            _place(used[index], index * lane_states + world.start, branch(luck, trajectory))
        _run(world, agent, used, wide(1), world.horizon + 1, no_trace)
        for index in range(len(used)):
            gains[divmod(item + index, gains.shape[1])] = used[index]["gain"]


@kernel
def trace(
    world: World, ready: Agent, agent: Agent, lanes: Records, luck: Any, first: int, traces: Ints
) -> None:
    """Fill each row of `traces` with a trajectory's transitions, from trajectory `first` on."""
    for row in range(len(traces)):
        copy_into(agent, ready)
        _place(lanes[0], world.start, branch(luck, first + row))
        _run(world, agent, lanes, wide(1), world.horizon + 1, traces[row])


@kernel
def roll_out(
    world: World,
    agent: Agent,
    scratch: Agent,  # work space, as are the two lanes and the futures
    lanes: Records,
    futures: Floats,  # (2, samples)
    luck: Any,  # of the real trajectories
    imagined: Any,  # of the futures that are simulated to choose
    trajectory: int,
    depth: int,
    first: int,
    end: int,
    trace: Ints,
) -> None:
    """Continue `trace` over periods first to end − 1, trying every control before each step."""
    real, trial, imagined = lanes[0], lanes[1], branch(imagined, trajectory)
    if first == 1:
        _place(real, world.start, branch(luck, trajectory))
    for period in range(first, end):
        base = best = choose(agent, agent.rule, real["state"], period, real["luck"])
        low, high = span(agent, real["state"])
        last, most = min(period + depth, world.horizon), 0.0
        for offset in range(high - low if high - low > 1 else 0):
            # The base policy's choice comes first, and then the others as listed.
            pair = base if offset == 0 else low + offset - (low + offset <= base)
            if last < world.horizon and agent.pairs[pair]["key"] < 0:
                continue  # a future that is cut short cannot show why this pair is withheld
            for sample in range(futures.shape[1]):
                if world.halt[0]:
                    return
                copy_into(scratch, agent)
                _place(trial, real["state"], branch(branch(imagined, period), sample))
                _take(world, scratch, scratch.rule, pair, trial)
                _run(world, scratch, lanes[1:], period + 1, last + 1, trace[:0])
                futures[min(offset, 1), sample] = trial["gain"]
            advantage = _sure_advantage(futures) if offset else 0.0
            if advantage > most:
                best, most = pair, advantage
        trace[period - 1] = _take(world, agent, agent.rule, best, real)[0]


@inlined
def _sure_advantage(futures: Floats) -> float:
    """The mean of row 1 less row 0 where it stands clear of the noise, and otherwise 0."""
    samples, total, squares = futures.shape[1], 0.0, 0.0
    for sample in range(samples):
        difference = futures[1, sample] - futures[0, sample]
        total, squares = total + difference, squares + difference * difference
    mean = total / samples
    error = math.sqrt(max(squares / samples - mean * mean, 0.0) / max(samples - 1, 1))
    return mean if mean > _STANDARD_ERRORS * error else 0.0
