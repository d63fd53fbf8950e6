"""Hill-climbing on the times and on who wins ties, from the best that an optimizer found."""

from dataclasses import dataclass

import numpy as np

from cmcx.engine.streams import Purpose, generator, stream
from cmcx.model.arrays import Floats
from cmcx.search.moves import move_ranks, move_times
from cmcx.search.objective import Iteration, Objective
from cmcx.search.space import Candidates, Space, join

_ROUND_WORK = 3e5
_PROGRESS = 1e-5  # a relative improvement that is worth waiting for
_RIVALS = 3  # the neighbours of a noisy round that get a second, longer trial
_RETRIAL = 4


@dataclass(frozen=True, eq=False)
class Summit:
    candidate: Candidates  # of one row
    gain: float
    history: list[Iteration]


def climb(
    objective: Objective, space: Space, start: Candidates, evaluations: int, label: int
) -> Summit:
    """Each round moves to its best neighbour, even a merely equal one, so as to cross plateaus."""
    simulator = objective.simulator
    exact = simulator.chain.deterministic
    rng = generator(simulator.seed, Purpose.CLIMB, label)
    size = int(np.clip(_ROUND_WORK / simulator.work(objective.rule), 16, 256)) if exact else 24
    cost = size if exact else size + 1 + (_RIVALS + 1) * _RETRIAL
    rounds = evaluations // cost

    def trial(candidates: Candidates, repeats: int, *labels: int) -> Floats:
        luck = stream(simulator.seed, Purpose.SEARCH, label, *labels) if not exact else np.uint64(0)
        return objective.samples(candidates, repeats * objective.trajectories, luck)

    best, gain = start, trial(start, 1).mean()
    history: list[Iteration] = []
    milestone, reached = gain, 0
    for index in range(rounds):
        if simulator.unbeatable(gain) or (exact and index - reached > max(rounds // 3, 50)):
            break
        neighbours = _neighbours(rng, objective, space, best, size)
        gains = trial(neighbours, 1, index, 0).mean(axis=1)
        order = np.argsort(-gains, kind="stable")
        if not exact:  # the winner of a noisy round is mostly lucky, so fresh numbers decide
            rivals = join(best, neighbours.take(order[:_RIVALS]))
            samples = trial(rivals, _RETRIAL, index, 1)
            lead = samples - samples[0]
            winner = np.argmax(lead.mean(axis=1) - lead.std(axis=1) / np.sqrt(lead.shape[1]))
            best, gain = rivals.take([int(winner)]), samples[winner].mean()
        elif gains[order[0]] >= gain:
            best, gain = neighbours.take(order[:1]), gains[order[0]]
        if gain > milestone * (1 + _PROGRESS):
            milestone, reached = gain, index
        history.append(Iteration("climb", gain, gains.mean()))
    return Summit(best, float(gain), history)


def _neighbours(
    rng: np.random.Generator, objective: Objective, space: Space, centre: Candidates, size: int
) -> Candidates:
    chain = objective.simulator.chain
    around = centre.take(np.zeros(size, dtype=np.int64))
    choosing = np.flatnonzero(
        objective.simulator.structure.reachable & (np.diff(chain.first_pair) > 1)
    )
    ties = bool(centre.rank.size and len(choosing))
    times = bool((space.window[0] < space.window[1]).any())
    # The first rows change their times and the last their ranks; those between change both.
    timed, ranked = (0.45, 0.3) if chain.deterministic else (0.8, 0.8)
    until = around.until[: int(size * timed) if ties else size]
    rank = around.rank[int(size * ranked) if times else 0 :]
    if times:
        until[:] = move_times(rng, space, until)
        twice = until[: len(until) // 3]  # closing one exit pays only if another opens
        twice[:] = move_times(rng, space, twice)
    if ties:
        rank[:] = move_ranks(rng, chain, choosing, rank)
    return around
