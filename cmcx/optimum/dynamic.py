"""The paper's exact dynamic programme over (state, counts), for small stochastic chains.

It maximises J under the paper's prior, in one life.
"""

from dataclasses import dataclass

import numpy as np

from cmcx.engine.belief.dirichlet import gain_table
from cmcx.engine.evaluate import Sampler
from cmcx.engine.rows import distinct_rows
from cmcx.engine.simulator import Simulator
from cmcx.engine.streams import Purpose, random_stream
from cmcx.engine.world import draw_many
from cmcx.model.arrays import Floats, Ints, best_in_rows, row_items, row_starts, sum_by
from cmcx.model.information import missing_information

MOST_NODES = 10_000_000
_MOST_CELLS = 30_000_000  # counts held for one period's successors


@dataclass(frozen=True, eq=False)
class ExactOptimum:
    gain: float
    curve: Floats  # (N + 1,) expected missing information
    sampler: Sampler


@dataclass(frozen=True, eq=False)
class _Period:
    """Each node has options (its pairs), and each option has outcomes (its transitions)."""

    node: Ints  # (options,)
    pair: Ints
    gain: Floats
    tries: Ints
    option: Ints  # (outcomes,)
    transition: Ints
    count: Ints
    successor: Ints


def solve_exactly(simulator: Simulator) -> ExactOptimum | None:
    """None where there are too many (state, counts) nodes."""
    periods = _enumerate(simulator)
    if periods is None:
        return None
    probability = simulator.chain.probability
    value = np.zeros(periods[-1].successor.max() + 1)
    choices = []
    for period in reversed(periods):
        onward = sum_by(period.option, probability[period.transition] * value[period.successor])
        choices.append(best_in_rows(period.node, period.gain + onward))
        value = (period.gain + onward)[choices[-1]]
    choices.reverse()
    curve = _expected_curve(simulator, periods, choices)
    return ExactOptimum(float(value[0]), curve, _sampler(simulator, periods, choices))


def _enumerate(simulator: Simulator) -> list[_Period] | None:
    chain, horizon = simulator.chain, simulator.horizon
    table = gain_table(simulator.prior.alpha, len(chain.states), horizon)
    psi = np.cumsum(table["rise"])
    dtype = np.min_scalar_type(horizon)
    width = -(-len(chain.target) * dtype.itemsize // 8) * 8 // dtype.itemsize  # whole words
    counts, state = np.zeros((1, width), dtype=dtype), np.array([chain.start])
    periods: list[_Period] = []
    nodes = 0
    for index in range(horizon):
        simulator.pool.check()
        if nodes + len(state) * (horizon - index) > MOST_NODES:  # periods seldom shrink
            return None
        nodes += len(state)
        node, pair = row_items(chain.first_pair, state)
        if np.diff(chain.first_transition)[pair].sum() * width > _MOST_CELLS:
            return None
        option, transition = row_items(chain.first_transition, pair)
        count = counts[node[option], transition]
        starts = row_starts(option, len(pair))[:-1]
        tries = np.add.reduceat(count, starts, dtype=np.int64)
        gains = (np.add.reduceat(psi[count], starts) + table["base"][tries]) * table["scale"][tries]

        after = counts[node[option]]
        after[np.arange(len(after)), transition] += 1
        first, successor = distinct_rows(after.view(np.int64))  # the counts fix the state
        counts, state = after[first], chain.target[transition[first]]
        node, pair, tries, option, transition, successor = (
            one.astype(np.int32) for one in (node, pair, tries, option, transition, successor)
        )
        periods.append(_Period(node, pair, gains, tries, option, transition, count, successor))
    return periods


def _outcomes(period: _Period) -> Ints:
    return row_starts(period.option, len(period.pair))


def _expected_curve(simulator: Simulator, periods: list[_Period], choices: list[Ints]) -> Floats:
    chain, alpha = simulator.chain, simulator.prior.alpha
    changes = [missing_information(chain).sum()]
    chance: Floats = np.ones(1)
    for period, choice in zip(periods, choices, strict=True):
        node, outcome = row_items(_outcomes(period), choice)
        p = chain.probability[period.transition[outcome]]
        change = np.log2(1 + 1 / (period.tries[choice[node]] + len(chain.states) * alpha))
        change -= p * np.log2(1 + 1 / (period.count[outcome] + alpha))
        changes.append(np.sum(chance[node] * p * change))
        chance = sum_by(period.successor[outcome], chance[node] * p, period.successor.max() + 1)
    return np.cumsum(changes)


def _sampler(simulator: Simulator, periods: list[_Period], choices: list[Ints]) -> Sampler:
    stream = random_stream(simulator.seed, Purpose.EVALUATION)
    outcomes = [_outcomes(period) for period in periods]

    def sample(first: int, traces: Ints) -> None:
        node: Ints = np.zeros(len(traces), dtype=np.int64)
        drawn = np.empty_like(node)
        for index, period in enumerate(periods):
            option = choices[index][node]
            pair = period.pair[option]
            draw_many(simulator.world, pair, period.tries[option], stream, first, drawn)
            traces[:, index] = drawn
            outcome = outcomes[index][option] + drawn - simulator.chain.first_transition[pair]
            node = period.successor[outcome]

    return sample
