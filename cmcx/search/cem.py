"""The cross-entropy method, restarted, each run polished one coordinate at a time."""

import numpy as np

from cmcx.engine.streams import Purpose, generator
from cmcx.model.arrays import spread
from cmcx.search.distributions import DISTRIBUTIONS
from cmcx.search.effort import Effort
from cmcx.search.scorer import Iteration, Scorer, Shortlist, empty_shortlist
from cmcx.search.seeds import seed_codes
from cmcx.search.settings import SearchSettings
from cmcx.search.space import Space

_SEED_ELITE = 4
_FEWEST_ITERATIONS = 5  # at first, most candidates can be equally useless


def search_by_cem(
    scorer: Scorer, space: Space, settings: SearchSettings, effort: Effort
) -> tuple[Shortlist, list[Iteration]]:
    simulator = scorer.simulator
    seeded, history = empty_shortlist(space), []
    if effort.seeds:
        codes = seed_codes(simulator, space, effort.seeds)
        values = scorer.of_codes(space, codes)
        seeded = seeded.updated(codes, values)
        history.append(Iteration("seeds", values.max(), values.mean()))

    def restart(index: int) -> tuple[Shortlist, list[Iteration]]:
        rng = generator(simulator.seed, Purpose.PROPOSALS, index)
        distribution = DISTRIBUTIONS[settings.distribution](space, simulator.chain)
        if effort.seeds:  # a sample then strays from the best seeds in about two columns
            distribution.fit(seeded.codes[:_SEED_ELITE], max(0.5, 1 - 2 / len(space.sizes)))
        best, rows = seeded, []
        for _ in range(effort.iterations):
            codes = distribution.sample(rng, effort.population)
            values = scorer.of_codes(space, codes)
            ranked = np.sort(values)
            rivals = np.flatnonzero(values >= ranked[-effort.elite])
            elite = rivals[np.argsort(-values[rivals], kind="stable")[: effort.elite]]
            distribution.fit(codes[elite], effort.smoothing)
            best = best.updated(codes[elite], values[elite])
            rows.append(Iteration("cem", best.values[0], values.sum() / len(values)))
            converged = ranked[len(ranked) // 2] == ranked[-1] and len(rows) >= _FEWEST_ITERATIONS
            if converged and not settings.iterations:
                break
        best, polished = _polish(scorer, space, best, effort.polish)
        return best, rows + polished

    shortlist = empty_shortlist(space)
    for best, rows in simulator.pool.map(restart, range(effort.restarts)):
        shortlist = shortlist.updated(best.codes, best.values)
        history += rows
    return shortlist, history


def _polish(
    scorer: Scorer, space: Space, best: Shortlist, evaluations: int
) -> tuple[Shortlist, list[Iteration]]:
    """Try every value of one column at a time, until no column improves or the effort is spent."""
    columns = np.flatnonzero(space.sizes > 1)[::-1]  # pairs before their times
    most = max(evaluations // (2 * len(columns)), 3)
    history: list[Iteration] = []
    unchanged = 0
    while unchanged < len(columns):
        column = columns[len(history) % len(columns)]
        choices = spread(space.sizes[column], most)
        if len(choices) > evaluations:
            break
        evaluations -= len(choices)
        codes = np.tile(best.codes[0], (len(choices), 1))
        codes[:, column] = choices
        values = scorer.of_codes(space, codes)
        unchanged = 1 if values.max() > best.values[0] else unchanged + 1
        best = best.updated(codes, values)
        history.append(Iteration("polish", best.values[0], values.mean()))
    return best, history
