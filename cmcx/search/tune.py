"""The whole search: for each rule an optimizer, then a climb; then the choice among finalists."""

from dataclasses import dataclass, replace

import numpy as np

from cmcx.engine.simulator import Simulator
from cmcx.engine.streams import Purpose, stream
from cmcx.model.policy import Policy, Rule, preferences, ranks
from cmcx.search.cem import search_by_cem
from cmcx.search.climb import climb
from cmcx.search.exhaustive import search_exhaustively
from cmcx.search.objective import Iteration, Objective
from cmcx.search.settings import DEFAULT_WORK, Effort, SearchSettings, plan_effort
from cmcx.search.space import Candidates, Space, join

OPTIMIZERS = {"exhaustive": search_exhaustively, "cem": search_by_cem}

_SHARES: dict[Rule, float] = {"greedy": 0.2, "lookahead": 0.8}  # of the work, under `rule: auto`
_CLIMBERS = 4
_WORK_PER_WITHHELD_PAIR = 12  # of proposing a candidate and setting it up


@dataclass(frozen=True, eq=False)
class Tuned:
    policy: Policy
    gain: float  # as the search saw it; never reported, as its random numbers chose the policy
    method: str  # the optimizer, or "climb" where an exhaustive search did not settle the policy
    evaluations: int
    simulated_steps: int
    history: list[tuple[Rule, Iteration]]


def plan(simulator: Simulator, space: Space, settings: SearchSettings) -> dict[Rule, Effort]:
    chain, efforts = simulator.chain, {}
    shares = _SHARES if settings.rule == "auto" else {settings.rule: 1.0}
    for rule, share in shares.items():
        cost = simulator.work(rule) + _WORK_PER_WITHHELD_PAIR * len(space.owner)
        affordable = share * DEFAULT_WORK / cost
        if settings.budget:
            affordable = settings.budget / len(shares) / simulator.horizon
        efforts[rule] = plan_effort(
            space, settings, affordable, cost, chain.pairs, chain.deterministic
        )
    return efforts


def tune(simulator: Simulator, space: Space, settings: SearchSettings) -> Tuned:
    efforts = plan(simulator, space, settings)
    # The rules are compared on the same random numbers.
    selection = min(effort.selection for effort in efforts.values())
    results: list[Tuned] = []
    for rule, effort in efforts.items():
        if results and simulator.unbeatable(results[-1].gain):
            break
        effort = replace(effort, selection=selection)
        results.append(_tune_rule(simulator, space, settings, rule, effort))
    return replace(
        max(results, key=lambda result: result.gain),
        evaluations=sum(result.evaluations for result in results),
        simulated_steps=sum(result.simulated_steps for result in results),
        history=[row for result in results for row in result.history],
    )


def _tune_rule(
    simulator: Simulator, space: Space, settings: SearchSettings, rule: Rule, effort: Effort
) -> Tuned:
    chain = simulator.chain
    steps = effort.total * effort.trajectories * simulator.horizon
    simulator.crew.monitor.begin(f"Searching ({rule})", steps)
    base = Policy(rule, preferences=settings.preferences)
    objective = Objective(simulator, base, effort.trajectories)
    shortlist, history = OPTIMIZERS[effort.method](objective, space, settings, effort)

    finalists = space.decode(shortlist.codes[: 1 + effort.total // 16])
    if space.families is not None and space.size > 1:  # no restriction at all is always an option
        finalists = join(finalists, space.decode(0 * shortlist.codes[:1]))
    if settings.ties == "searched" and effort.climb:
        rank = np.tile(ranks(chain, base).astype(np.int16), (len(finalists), 1))
        finalists = replace(finalists, rank=rank)
    unclimbed = len(finalists)
    if effort.climb:
        summits, climbed = _climb_from(objective, space, finalists, effort.climb)
        finalists, history = join(finalists, summits), history + climbed

    best, gain = 0, shortlist.gains[0]
    if len(finalists) > 1 or not chain.deterministic:
        luck = stream(simulator.seed, Purpose.SELECTION)
        gains = objective.samples(finalists, effort.selection, luck).mean(axis=1)
        best, gain = int(gains.argmax()), gains.max()
    policy = Policy(
        rule,
        space.restrictions(chain, finalists.pairs[best], finalists.until[best]),
        preferences(chain, finalists.rank[best]) if finalists.rank.size else base.preferences,
        simulator.horizon,
    )
    rows = [(rule, row) for row in history]
    method: str = effort.method
    if method == "exhaustive" and best >= unclimbed:
        method = "climb"
    return Tuned(policy, gain, method, objective.evaluations, objective.steps, rows)


def _climb_from(
    objective: Objective, space: Space, starts: Candidates, evaluations: int
) -> tuple[Candidates, list[Iteration]]:
    """Several climbers share half of the effort, and the highest goes on with the rest."""
    climbers = int(np.clip(evaluations // 2000, 1, _CLIMBERS))
    summits = objective.simulator.crew.map(
        lambda index: climb(
            objective,
            space,
            starts.take([index % len(starts)]),
            evaluations // 2 // climbers,
            index,
        ),
        range(climbers),
    )
    leader = max(summits, key=lambda summit: summit.gain)
    last = climb(objective, space, leader.candidate, evaluations // 2, climbers)
    return join(*(one.candidate for one in (*summits, last))), leader.history + last.history
