"""What `learn` does, by what it was asked to stop at."""

from collections.abc import Iterable
from functools import lru_cache

from cmcx.live.experience import Experience
from cmcx.live.plan import LivePlan
from cmcx.live.planners import RESET_ACTION, Findings, Planner
from cmcx.live.planners.chart import Chart
from cmcx.live.planners.cover import cover
from cmcx.live.planners.hidden_state import find_witnesses
from cmcx.live.planners.steering import steer
from cmcx.model.intervals import evidence_needed, margin
from cmcx.runs.summary import Stop

# Where lives begin in different states, it resets until so many in a row have shown no new one.
QUIET_RESETS = 50
_SPOT_CHECKS = 16  # they catch hidden state that shows in a quarter of them, 99 times in 100
_SHARPNESS = 4  # a pair's need is its margin to this power, so that 1% of width is worth a step


def learn_pairs(experience: Experience, plan: LivePlan, findings: Findings) -> Planner[Stop]:
    """Try every pair that can be reached once, and then do what the goal asks beyond that."""
    goal, chart = plan.goal, Chart(experience)
    spot_checks = _SPOT_CHECKS if goal.deterministic else 0
    while True:
        yield from _cover_every_start(chart, plan.setup.config.seed, spot_checks)
        pairs = experience.pairs
        if goal.deterministic:
            yield from find_witnesses(experience, dict(goal.leads), findings)
        elif goal.precision is not None:
            yield from _narrow(chart, goal.precision)
        if experience.pairs == pairs:  # otherwise that has turned up more to try
            break
    if experience.tried < experience.pairs:
        return "stuck"
    if goal.precision is None or goal.deterministic:
        return "covered"
    widest = widest_margin(experience.shapes(), experience.tried)
    return "precision" if widest <= goal.precision else "stuck"


def widest_margin(shapes: Iterable[tuple[int, ...]], pairs: int) -> float:
    """Return the margin of the widest interval among so many pairs, which have these counts."""
    needed = evidence_needed(pairs)
    return max((margin(counts, needed) for counts in shapes), default=1.0)


def _cover_every_start(chart: Chart, seed: int, spot_checks: int) -> Planner[None]:
    experience = chart.experience

    def untried(state: str, control: str) -> bool:
        return control not in experience.outcomes.get(state, ())

    while True:
        yield from cover(chart, untried, seed, spot_checks)
        pairs = experience.pairs
        for _ in range(QUIET_RESETS if len(experience.starts) > 1 else 0):
            if experience.pairs == pairs and experience.can_reset:
                yield RESET_ACTION
        if experience.pairs == pairs:
            return


def _narrow(chart: Chart, precision: float) -> Planner[None]:
    """Try the pairs with the widest intervals, until all that can be reached are narrow enough."""
    experience = chart.experience
    needed = evidence_needed(experience.pairs)

    @lru_cache(maxsize=2**16)  # many pairs pass through the same counts
    def need(counts: tuple[int, ...]) -> float:
        width = margin(counts, needed)
        return (width / precision) ** _SHARPNESS if width > precision else 0.0

    yield from steer(chart, lambda *pair: need(tuple(experience.seen(*pair).values())))
