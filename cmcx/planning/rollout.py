"""Rollout: before each step, try every control and let a base policy finish the run."""

from dataclasses import dataclass

import numpy as np

from cmcx.engine.agent import clone, private
from cmcx.engine.evaluate import Sampler
from cmcx.engine.simulate import LANE, roll_out
from cmcx.engine.simulator import Simulator
from cmcx.engine.streams import Purpose, stream
from cmcx.model.arrays import Ints
from cmcx.model.policy import Policy

_SEGMENT_WORK = 2e7  # between reports of progress


@dataclass(frozen=True)
class Rollout:
    base: Policy
    samples: int  # futures for each control
    depth: int  # periods that a future runs on for; at most the horizon


def rollout_work(simulator: Simulator, rollout: Rollout) -> float:
    """Of one trajectory."""
    controls = np.diff(simulator.chain.first_pair)
    futures = np.where(controls > 1, controls, 0).mean() * rollout.samples
    depth = rollout.depth
    steps = depth - depth**2 / (2 * simulator.horizon)  # on average; the horizon cuts late ones
    alone = 2 if rollout.base.rule == "greedy" else 1  # the cost of running in a single lane
    return simulator.horizon * (1 + futures * alone * simulator.work(rollout.base.rule, steps))


def rollout_sampler(simulator: Simulator, rollout: Rollout) -> Sampler:
    ready, horizon = simulator.agent(rollout.base), simulator.horizon
    luck = stream(simulator.seed, Purpose.EVALUATION), stream(simulator.seed, Purpose.ROLLOUT)
    segment = max(1, int(horizon * _SEGMENT_WORK / rollout_work(simulator, rollout)))

    def sample(first: int, traces: Ints) -> None:
        scratch = clone(ready), private(2, LANE), np.zeros((2, rollout.samples))
        for index, trace in enumerate(traces, first):
            agent = clone(ready)
            for begin in range(1, horizon + 1, segment):
                end = min(begin + segment, horizon + 1)
                roll_out(
                    simulator.world, agent, *scratch, *luck, index, rollout.depth, begin, end, trace
                )
                simulator.crew.check()
                # Early periods have longer futures, and so count for more of the progress.
                left = (horizon + 1 - begin) ** 2 - (horizon + 1 - end) ** 2
                simulator.crew.monitor.advance(
                    left / horizon if rollout.depth >= horizon else end - begin
                )

    return sample
