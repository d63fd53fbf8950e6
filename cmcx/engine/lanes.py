"""The search's fast path: J of the greedy rule, under a fixed prior, in one life.

Such a step is a short chain of dependent loads, during which the processor mostly waits. So
several trajectories run at once, in *lanes*: copies of the chain laid side by side in one agent
and one world. That is over twice as fast as `simulate`, and gives the same numbers.
"""

from typing import Any

import numpy as np

from cmcx.engine.agent import Agent, observe, open_restrictions
from cmcx.engine.choices import prefer, restrict, score_of
from cmcx.engine.jit import at, inlined, kernel, wide
from cmcx.engine.memory import Records, copy_into
from cmcx.engine.rules.base import pick
from cmcx.engine.streams import branch
from cmcx.engine.world import World, draw
from cmcx.model.arrays import Floats, Ints

LANE = np.dtype([("state", "i8"), ("pair", "i8"), ("stream", "u8"), ("total", "f8")])

_STEPS_BETWEEN_CHECKS = 4096  # of the flag that stops a job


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
def _steps(world: World, agent: Agent, lanes: Records, count: int) -> None:
    """Take `count` steps in each lane, during which no restriction opens.

    A lane's choice is made a turn ahead, so that no step waits for the address of another.
    """
    for index in range(len(lanes)):
        lane = at(lanes, index)
        lane["pair"] = pick(agent.rule, agent.choices, lane["state"], count, lane["stream"])
    for _ in range(count):
        for index in range(len(lanes)):
            lane = at(lanes, index)
            pair = lane["pair"]
            lane["total"] += score_of(at(agent.choices.keys, pair))
            tries = wide(at(agent.belief.pairs, pair)["tries"])
            transition, state = draw(world, pair, tries, lane["stream"])
            observe(agent, pair, transition, state)
            lane["state"] = state
            lane["pair"] = pick(agent.rule, agent.choices, state, count, lane["stream"])


@kernel
def simulate_in_lanes(
    world: World,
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
    lane_states, lane_pairs = len(choices.spans) // len(lanes), len(choices.pairs) // len(lanes)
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
            _steps(world, agent, used, end - period)
            period = end
        for index in range(len(used)):
            values[item + index] = used[index]["total"]
