"""The kernels of rollout: try each move, let the base policy finish, and take the best.

`roll_out` does that period after period. Its three parts can be called from Python too, which
lets several threads share the futures of one trajectory.
"""

import math
from typing import Any, NamedTuple

from cmcx.engine.agent import Agent, choose
from cmcx.engine.choices import is_withheld, reset_moves, reset_worth, span
from cmcx.engine.jit import inlined, kernel
from cmcx.engine.memory import Records, copy_into
from cmcx.engine.objectives.base import Objective, final_value
from cmcx.engine.simulate import place, run
from cmcx.engine.streams import branch
from cmcx.engine.world import World
from cmcx.model.arrays import Floats, Ints
from cmcx.model.resets import RESET

_STANDARD_ERRORS = 2.0  # by which a sampled alternative must beat the base policy's choice


class Trial(NamedTuple):
    """One real trajectory that is being rolled out."""

    world: World
    objective: Objective
    agent: Agent
    walkers: Records  # one, for the real trajectory
    trace: Ints
    imagined: Any  # the random stream of its futures
    depth: int  # the periods that a future runs on for
    moves: Ints  # work space: this period's moves, the base policy's first...
    futures: Floats  # ...and for each, the value of each sampled future


@kernel
def list_moves(trial: Trial) -> int:
    """Fill in this period's moves, and return how many there are."""
    choices, walker = trial.agent.choices, trial.walkers[0]
    state, period = walker["state"], walker["period"]
    chosen = choose(choices, trial.agent.rule, state, period, walker["stream"])
    trial.moves[0], count = chosen, 1
    cut_short = period + trial.depth < trial.world.horizon
    first, end = span(choices, state)
    for pair in range(first, end):
        # A future that is cut short cannot show why a pair is withheld.
        if pair != chosen and not (cut_short and is_withheld(choices, pair)):
            trial.moves[count], count = pair, count + 1
    if chosen != RESET and reset_worth(choices, period) and reset_moves(choices, state):
        trial.moves[count], count = RESET, count + 1
    return count


@kernel
def try_move(trial: Trial, scratch: Agent, walkers: Records, index: int) -> None:
    """Fill in the futures of one move. The agent and the walker are work space."""
    world, real, walker = trial.world, trial.walkers[0], walkers[0]
    last = min(real["period"] + trial.depth, world.horizon)
    for sample in range(trial.futures.shape[1]):
        copy_into(scratch.memory, trial.agent.memory)
        stream = branch(branch(trial.imagined, real["period"]), sample)
        place(walker, real["state"], real["period"], stream)
        run(world, trial.objective, scratch, walker, trial.moves[index], last, trial.trace[:0])
        value = walker["total"] + final_value(trial.objective, scratch.belief)
        trial.futures[index, sample] = value


@inlined
def _sure_advantage(futures: Floats, index: int) -> float:
    """Return a move's mean lead over the first where it stands clear of the noise, or else 0."""
    samples, total, squares = futures.shape[1], 0.0, 0.0
    for sample in range(samples):
        difference = futures[index, sample] - futures[0, sample]
        total, squares = total + difference, squares + difference * difference
    mean = total / samples
    error = math.sqrt(max(squares / samples - mean * mean, 0.0) / max(samples - 1, 1))
    return mean if mean > _STANDARD_ERRORS * error else 0.0


@kernel
def best_move(trial: Trial, count: int) -> int:
    """Return the base policy's move, unless the futures show that another is better."""
    best, most = 0, 0.0
    for index in range(1, count):
        advantage = _sure_advantage(trial.futures, index)
        if advantage > most:
            best, most = index, advantage
    return trial.moves[best]


@kernel
def go_on(trial: Trial, move: int, last_period: int) -> None:
    """Make the move on the real trajectory, and follow the base policy to the last period."""
    run(trial.world, trial.objective, trial.agent, trial.walkers[0], move, last_period, trial.trace)


@kernel
def roll_out(trial: Trial, scratch: Agent, walkers: Records, last_period: int) -> None:
    """Roll the real trajectory out to the last period."""
    real = trial.walkers[0]
    while real["period"] <= last_period and not trial.world.halt[0]:
        count = list_moves(trial)
        for index in range(count if count > 1 else 0):
            try_move(trial, scratch, walkers, index)
        go_on(trial, best_move(trial, count), real["period"])
