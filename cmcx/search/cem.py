"""The cross-entropy method, restarted, each run polished one coordinate at a time."""

import numpy as np

from cmcx.engine.streams import Purpose, generator
from cmcx.model.arrays import spread
from cmcx.search.distributions import DISTRIBUTIONS
from cmcx.search.objective import Iteration, Objective, Shortlist, empty_shortlist
from cmcx.search.seeds import seed_codes
from cmcx.search.settings import Effort, SearchSettings
from cmcx.search.space import Space

_SEED_ELITE = 4
_FEWEST_ITERATIONS = 5  # at first, most candidates can be equally useless


def search_by_cem(
    objective: Objective, space: Space, settings: SearchSettings, effort: Effort
) -> tuple[Shortlist, list[Iteration]]:
    simulator = objective.simulator
    seeded, history = empty_shortlist(space), []
    if effort.seeds:
        codes = seed_codes(simulator, space, effort.seeds)
        gains = objective.of_codes(space, codes)
        seeded = seeded.updated(codes, gains)
        history.append(Iteration("seeds", gains.max(), gains.mean()))

    def restart(index: int) -> tuple[Shortlist, list[Iteration]]:
        rng = generator(simulator.seed, Purpose.PROPOSALS, index)
        distribution = DISTRIBUTIONS[settings.distribution](space, simulator.chain)
        if effort.seeds:  # a sample then strays from the best seeds in about two columns
            distribution.fit(seeded.codes[:_SEED_ELITE], max(0.5, 1 - 2 / len(space.sizes)))
        best, rows = seeded, []
        for _ in range(effort.iterations):
            codes = distribution.sample(rng, effort.population)
            gains = objective.of_codes(space, codes)
            ranked = np.sort(gains)
            rivals = np.flatnonzero(gains >= ranked[-effort.elite])
            elite = rivals[np.argsort(-gains[rivals], kind="stable")[: effort.elite]]
            distribution.fit(codes[elite], effort.smoothing)
            best = best.updated(codes[elite], gains[elite])
            rows.append(Iteration("cem", best.gains[0], gains.sum() / len(gains)))
            converged = ranked[len(ranked) // 2] == ranked[-1] and len(rows) >= _FEWEST_ITERATIONS
            if converged and not settings.iterations:
                break
        best, polished = _polish(objective, space, best, effort.polish)
        return best, rows + polished

    shortlist = empty_shortlist(space)
    for best, rows in simulator.crew.map(restart, range(effort.restarts)):
        shortlist = shortlist.updated(best.codes, best.gains)
        history += rows
    return shortlist, history


def _polish(
    objective: Objective, space: Space, best: Shortlist, evaluations: int
) -> tuple[Shortlist, list[Iteration]]:
    """Try every value of one column at a time, until no column improves or the effort is spent."""
    columns = np.flatnonzero(space.sizes > 1)[::-1]  # pairs before their times
    most = max(evaluations // (2 * len(columns)), 3)
    history: list[Iteration] = []
    unchanged = 0
    while unchanged < len(columns):
        column = columns[len(history) % len(columns)]
        values = spread(space.sizes[column], most)
        if len(values) > evaluations:
            break
        evaluations -= len(values)
        codes = np.tile(best.codes[0], (len(values), 1))
        codes[:, column] = values
        gains = objective.of_codes(space, codes)
        unchanged = 1 if gains.max() > best.gains[0] else unchanged + 1
        best = best.updated(codes, gains)
        history.append(Iteration("polish", best.gains[0], gains.mean()))
    return best, history
