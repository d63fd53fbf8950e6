"""Running a policy on a simulated chain."""

from typing import Any

import numpy as np

from cmcx.engine.agent import Agent, begin_life, choose, observe
from cmcx.engine.choices import prefer, restrict
from cmcx.engine.jit import at, inlined, internal, kernel, seldom, unsigned, wide
from cmcx.engine.memory import Records, copy_into
from cmcx.engine.objectives.base import Objective, final_value, reward
from cmcx.engine.streams import branch
from cmcx.engine.world import World, draw
from cmcx.model.arrays import Floats, Ints
from cmcx.model.resets import RESET, WAITING

# Where a trajectory has got to: its state, its next period, its random stream and its rewards.
WALKER = np.dtype([("state", "i8"), ("period", "i8"), ("stream", "u8"), ("total", "f8")])


@inlined
def place(walker: Any, state: int, period: int, stream: Any) -> None:
    walker["state"], walker["period"], walker["stream"], walker["total"] = state, period, stream, 0


@inlined
def _reset(world: World, agent: Agent, period: int, trace: Ints) -> int:
    """Begin a new life, and return its first period."""
    begin_life(agent.choices, agent.rule, world.start, True)
    end = period + agent.choices.status[0]["reset_cost"]
    if len(trace):
        for spent in range(period, end):
            trace[spent - 1] = RESET if spent == period else WAITING
    return end


UNCHOSEN = -3  # as the first move of `run`, leaves that one to the agent too


@internal
def run(
    world: World,
    objective: Objective,
    agent: Agent,
    walker: Any,
    first_move: int,
    last_period: int,
    trace: Ints,
) -> None:
    """Make the first move, and let the agent go on until the last period is over.

    A trace that is not empty gets what happened in each period.
    """
    state, period, total, pair = walker["state"], walker["period"], walker["total"], first_move
    while period <= last_period and not world.halt[0]:
        if not seldom(pair != UNCHOSEN):
            pair = choose(agent.choices, agent.rule, state, period, walker["stream"])
        if seldom(pair == RESET):
            state, period = world.start, _reset(world, agent, period, trace)
        else:
            total += reward(objective, agent.belief, pair)
            tries = wide(at(agent.belief.pairs, pair)["tries"])
            transition, state = draw(world, pair, tries, walker["stream"])
            observe(agent, pair, transition, state)
            if len(trace):
                trace[unsigned(period - 1)] = transition
            period += 1
        pair = wide(UNCHOSEN)
    walker["state"], walker["period"], walker["total"] = state, period, total


@kernel
def simulate(
    world: World,
    objective: Objective,
    blank: Ints,  # the memory of the agent as it starts each trajectory
    agent: Agent,  # work space, as is the walker
    walkers: Records,
    pairs: Ints,  # (candidates, M) withheld...
    until: Ints,  # (candidates, M) ...until these periods
    rank: Ints,  # (candidates, P), or (candidates, 0) for the agent's own order
    stream: Any,
    trajectories: int,  # of each candidate
    first: int,  # the first to simulate, counting candidate by candidate
    values: Floats,  # the results, one for each that is simulated...
    traces: Ints,  # ...and a row of N for each, or of none
) -> None:
    """Simulate whole trajectories. Trajectory t of every candidate has the same random numbers."""
    walker = walkers[0]
    for index in range(len(values)):
        if world.halt[0]:
            return
        candidate, trajectory = divmod(first + index, trajectories)
        copy_into(agent.memory, blank)
        restrict(agent.choices, pairs[candidate], until[candidate], wide(0))
        prefer(agent.choices, rank[candidate], wide(0))
        begin_life(agent.choices, agent.rule, world.start, False)
        place(walker, world.start, wide(1), branch(stream, trajectory))
        run(world, objective, agent, walker, wide(UNCHOSEN), world.horizon, traces[index])
        values[index] = walker["total"] + final_value(objective, agent.belief)
