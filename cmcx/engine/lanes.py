"""The search's fast path: J of the greedy rule, under a fixed prior, in one life.

Such a step is a short chain of dependent loads, during which the processor mostly waits. So
several trajectories run at once, in *lanes*: copies of the chain laid side by side in one agent
and one world. That is over twice as fast as `simulate`, and gives the same numbers.

Where nothing is left to chance, a pair's gain falls with each try and depends on nothing else. The
rule then takes the least tried pair, so a step only has to count, and J is added up at the end.
"""

from typing import Any, NamedTuple

import numpy as np

from cmcx.engine.agent import Agent, observe, open_restrictions
from cmcx.engine.belief.counts import untried_score
from cmcx.engine.choices import (
    Choices,
    best_pair,
    demote,
    demotions,
    highest_key,
    place_of,
    prefer,
    restrict,
    rounded,
    score_of,
    state_of,
)
from cmcx.engine.jit import at, inlined, kernel, wide
from cmcx.engine.memory import Records, copy_into
from cmcx.engine.simulator import Simulator
from cmcx.engine.streams import branch
from cmcx.engine.world import World, draw
from cmcx.model.arrays import Floats, Ints

LANE = np.dtype([("state", "i8"), ("pair", "i8"), ("stream", "u8"), ("total", "f8")])

MOST_LANES = 4  # more were measured to gain nothing
_STEPS_BETWEEN_CHECKS = 4096  # of the flag that stops a job


class Certain(NamedTuple):
    """What is known beforehand of greedy steps on a deterministic chain."""

    onward: Records  # of each pair, the span of the state that it leads to
    totals: Floats  # the gain of a pair's first 0, 1, 2... tries together


def certain(simulator: Simulator, world: World, agent: Agent) -> Certain | None:
    """Return that for a world and an agent in lanes, if counting tries gives the rule's choices."""
    if not simulator.chain.deterministic or simulator.carried is not None or not simulator.profits:
        return None
    gains = rounded(simulator.profits.of_try)
    if not (gains[-1] > 0 and (np.diff(gains) < 0).all()):
        return None
    return Certain(agent.choices.spans[world.pairs["target"]], np.append(0, np.cumsum(gains)))


def side_by_side(world: World, states: int, lanes: int) -> World:
    """Return copies of a world that never meet, numbered one after another."""
    lane = np.arange(lanes, dtype=np.uint32)[:, None]
    pairs = np.tile(world.pairs, (lanes, 1))
    for name, size in ("target", states), ("first", len(world.target)), ("last", len(world.target)):
        pairs[name] += lane * size
    return world._replace(
        pairs=pairs.ravel(),
        target=(world.target + lane * states).ravel(),
        cumulative=np.tile(world.cumulative, lanes),
    )


@inlined
def _steps(world: World, agent: Agent, known: Certain | None, lanes: Records, count: int) -> None:
    """Take `count` steps in each lane, during which no restriction opens.

    A lane's choice is made a turn ahead, so that no step waits for the address of another.
    """
    choices = agent.choices
    for index in range(len(lanes)):
        at(lanes, index)["pair"] = best_pair(choices, at(lanes, index)["state"])
    if known is None:
        for _ in range(count):
            for index in range(len(lanes)):
                _step(world, agent, at(lanes, index))
    else:
        for _ in range(count if len(lanes) == MOST_LANES else 0):
            for index in range(MOST_LANES):  # a constant, so that the compiler unrolls the loop
                _count_step(choices, known, at(lanes, index))
        for _ in range(count if len(lanes) < MOST_LANES else 0):
            for index in range(len(lanes)):
                _count_step(choices, known, at(lanes, index))
        for index in range(len(lanes)):
            at(lanes, index)["state"] = state_of(choices, at(lanes, index)["pair"])


@inlined
def _step(world: World, agent: Agent, lane: Any) -> None:
    pair = lane["pair"]
    lane["total"] += score_of(at(agent.choices.keys, pair))
    tries = wide(at(agent.belief.pairs, pair)["tries"])
    transition, state = draw(world, pair, tries, lane["stream"])
    observe(agent, pair, transition, state)
    lane["state"], lane["pair"] = state, best_pair(agent.choices, state)


@inlined
def _count_step(choices: Choices, known: Certain, lane: Any) -> None:
    onward = at(known.onward, lane["pair"])
    first, end = wide(onward["first"]), wide(onward["end"])
    demote(choices, lane["pair"])
    lane["pair"] = first + place_of(highest_key(choices, first, end))


@inlined
def _counted_gain(agent: Agent, known: Certain | None, first: int, end: int) -> float:
    """Return the gain of the tries of these pairs that were only counted."""
    total, untried = 0.0, untried_score(agent.belief.prior)
    if known is not None:
        for pair in range(first, end):
            total += at(known.totals, demotions(agent.choices, pair, untried))
    return total


@kernel
def simulate_in_lanes(
    world: World,
    known: Certain | None,
    blank: Ints,
    agent: Agent,
    lanes: Records,
    pairs: Ints,
    until: Ints,
    rank: Ints,
    stream: Any,
    trajectories: int,
    first: int,
    values: Floats,
) -> None:
    """Do what `simulate` does, with a world and an agent that have a copy for each lane."""
    choices = agent.choices
    lane_states, lane_pairs = len(choices.spans) // len(lanes), len(choices.keys) // len(lanes)
    for item in range(0, len(values), len(lanes)):
        used = lanes[: len(values) - item]
        copy_into(agent.memory, blank)
        for index in range(len(used)):
            candidate, trajectory = divmod(first + item + index, trajectories)
            restrict(choices, pairs[candidate], until[candidate], index * lane_pairs)
            prefer(choices, rank[candidate], index * lane_pairs)
            lane = used[index]
            lane["state"], lane["total"] = index * lane_states + world.start, 0
            lane["stream"] = branch(stream, trajectory)
        period = 1
        while period <= world.horizon:
            if world.halt[0]:
                return
            open_restrictions(choices, agent.rule, period)
            opening = choices.status[0]["opening"]
            end = min(opening, world.horizon + 1, period + _STEPS_BETWEEN_CHECKS)
            _steps(world, agent, known, used, end - period)
            period = end
        for index in range(len(used)):
            counted = _counted_gain(agent, known, index * lane_pairs, (index + 1) * lane_pairs)
            values[item + index] = used[index]["total"] + counted
