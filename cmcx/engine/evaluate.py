"""Measuring a strategy. Whatever made its trajectories, they are replayed and scored here."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cmcx.engine import simulate
from cmcx.engine.agent import GREEDY, Agent, clone, copy_into, exact_gain, private
from cmcx.engine.jit import kernel, wide
from cmcx.engine.simulator import Simulator
from cmcx.engine.step import observe
from cmcx.engine.streams import Purpose, stream
from cmcx.model.arrays import Bools, Floats, Ints
from cmcx.model.estimate import missing_information
from cmcx.model.policy import Policy

# Fills each row of (trajectories, N) with transitions, given the index of the first trajectory.
Sampler = Callable[[int, Ints], None]

MEASURES = ("gain", "missing_information", "l1_mean", "l1_max", "coverage")
_BATCH_STEPS = 2**16


@dataclass(frozen=True, eq=False)
class Evaluation:
    trajectories: int
    mean: dict[str, float]  # of each of MEASURES at the horizon
    stderr: dict[str, float]
    curve: Floats  # (N + 1,) mean missing information
    curve_stderr: Floats
    trace: Ints  # (N,) the first trajectory's transitions...
    gains: Floats  # (N,) ...and their gains


def policy_sampler(simulator: Simulator, policy: Policy) -> Sampler:
    ready, luck = simulator.agent(policy), stream(simulator.seed, Purpose.EVALUATION)

    def sample(first: int, traces: Ints) -> None:
        lanes = private(1, simulate.LANE)
        simulate.trace(simulator.world, ready, clone(ready), lanes, luck, first, traces)
        simulator.crew.monitor.advance(traces.size)

    return sample


def fixed_sampler(trace: Ints) -> Sampler:
    def sample(_first: int, traces: Ints) -> None:
        traces[:] = trace

    return sample


def evaluate(
    simulator: Simulator, sampler: Sampler, trajectories: int, batch: int | None = None
) -> Evaluation:
    """Batches are cut and summed in an order that does not depend on the number of threads."""
    chain, horizon, crew = simulator.chain, simulator.horizon, simulator.crew
    ready = simulator.agent(Policy("greedy"))
    start = float(missing_information(chain, simulator.alpha, simulator.carried).sum())
    model = chain.first_transition, chain.transition_pair, chain.probability, chain.outcomes
    reachable = simulator.structure.reachable[chain.pair_state]

    def measure(indices: range) -> tuple[Ints, Floats, Floats]:
        traces = np.zeros((len(indices), horizon), dtype=np.int32)
        sampler(indices.start, traces)
        crew.check()
        gains, rows = np.empty(horizon), np.empty((len(indices), len(MEASURES) + horizon + 1))
        _replay(ready, clone(ready), *model, reachable, simulator.alpha, start, traces, gains, rows)
        return traces[-1], gains, rows

    trace, gains, (origin,) = measure(range(1))

    def moments(indices: range) -> Floats:
        offsets = measure(indices)[2] - origin  # about the first row, so that no digits cancel
        return np.stack((offsets.sum(axis=0), np.square(offsets).sum(axis=0)))

    size = batch or max(1, _BATCH_STEPS // (1 + horizon + chain.pairs // 4))
    batches = [range(i, min(i + size, trajectories)) for i in range(1, trajectories, size)]
    wave = crew.jobs * (8 if horizon < _BATCH_STEPS else 1)
    total = np.zeros((2, len(origin)))
    for first in range(0, len(batches), wave):
        for part in crew.map(moments, batches[first : first + wave]):
            total += part
    shift = total[0] / trajectories
    error = np.sqrt(np.maximum(total[1] / trajectories - shift**2, 0) / max(trajectories - 1, 1))
    mean, split = origin + shift, len(MEASURES)
    return Evaluation(
        trajectories,
        dict(zip(MEASURES, mean[:split].tolist(), strict=True)),
        dict(zip(MEASURES, error[:split].tolist(), strict=True)),
        mean[split:],
        error[split:],
        trace,
        gains,
    )


@kernel
def _replay(
    ready: Agent,
    agent: Agent,
    first_transition: Ints,
    transition_pair: Ints,
    probability: Floats,
    outcomes: Ints,  # (P,) none where a pair has no model
    reachable: Bools,  # (P,)
    alpha: float,
    start: float,
    traces: Ints,
    gains: Floats,  # the results: the last trace's gains...
    rows: Floats,  # ...and for each trace, MEASURES and then the curve
) -> None:
    states = len(agent.first_pair) - 1
    for index in range(len(traces)):
        copy_into(agent, ready)
        row, gain, missing = rows[index], 0.0, start
        curve = row[len(MEASURES) :]
        curve[0] = start
        for step in range(traces.shape[1]):
            slot = wide(traces[index, step])
            pair = transition_pair[slot]
            gains[step] = exact_gain(agent, pair)
            gain += gains[step]
            if outcomes[pair]:
                # log((T + 1) / T) − p_j · log((F_j + α + 1) / (F_j + α))
                change = math.log1p(1 / (agent.pairs[pair]["tries"] + states * alpha))
                change -= probability[slot] * math.log1p(1 / (agent.counts[slot] + alpha))
                missing += change / math.log(2)
            curve[step + 1] = missing
            observe(agent, wide(GREEDY), pair, slot, wide(0))

        l1_total, l1_max, modelled, tried, possible = 0.0, 0.0, 0, 0, 0
        for pair in range(len(agent.pairs)):
            tries = agent.pairs[pair]["tries"]
            possible += reachable[pair] or tries > 0
            tried += tries > ready.pairs[pair]["tries"]
            if outcomes[pair]:
                first, end = first_transition[pair], first_transition[pair + 1]
                total = tries + states * alpha
                l1 = (states - (end - first)) * alpha / total
                for slot in range(first, end):
                    l1 += abs(probability[slot] - (agent.counts[slot] + alpha) / total)
                l1_total, l1_max, modelled = l1_total + l1, max(l1_max, l1), modelled + 1
        row[0], row[1], row[2] = gain, missing, l1_total / max(modelled, 1)
        row[3], row[4] = l1_max, tried / possible
