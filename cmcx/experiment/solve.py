"""Solving a maze on what a run learned."""

from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np

from cmcx.config.load import Source, load_config
from cmcx.config.problem import make_problem
from cmcx.errors import InputError, Place, listed, quoted, suggest
from cmcx.experiment.job import Job, Options, make_job
from cmcx.experiment.sources import RunOrConfig, run_or_config
from cmcx.model.arrays import Bools, Ints
from cmcx.model.chain import Chain
from cmcx.model.counts import lay_out, tries, with_counted_pairs
from cmcx.model.policy import opening_periods, withheld
from cmcx.planning import shortest_path
from cmcx.planning.shortest_path import Estimate, Journey, Learned
from cmcx.store import layout
from cmcx.store.files import write_json, writing
from cmcx.store.lineage import observed_counts
from cmcx.store.run import Run, saved_chain, saved_figure, saved_policy

Names = str | int | Sequence[str | int]


def solve_maze(
    run: RunOrConfig = None,
    *,
    strategy: str = "parametric",
    start: str | int | None = None,
    goal: Names | None = None,
    discount: float | None = None,
    estimate: Estimate = "frequency",
    **options: Unpack[Options],
) -> dict[str, Any]:
    """The shortest path by a strategy's counts, as in path.json, with "run" added."""
    job = make_job(options)
    if discount is not None and not (
        0 < discount < 1 or (discount == 1 and estimate == "frequency")
    ):
        raise InputError(
            f"--discount is {discount:g}. Use a value between 0 and 1, or leave it out."
        )
    if estimate not in ("frequency", "posterior"):
        raise InputError(f"--estimate is {quoted(estimate)}. Use frequency or posterior.")
    source = run_or_config(run, job.monitor)
    if not isinstance(source, Run):
        source = _optimized(source, strategy, start, goal, job)
    elif job.out or job.overrides:
        raise InputError(
            "--out, --set and --seed apply to a config, and this is a run. Leave them out."
        )

    counts = source.counts(strategy)
    if source.summary["live"]:
        counts = observed_counts(source)
    chain, laid = lay_out(with_counted_pairs(saved_chain(source.path), counts), counts)
    origin, goals = _ends(chain, start, goal)
    learned = Learned(chain, laid, goals)
    if estimate == "frequency":
        discount = None if discount == 1 else discount
        policy = shortest_path.frequency_policy(learned, discount)
    else:
        discount = discount or shortest_path.PAPER_DISCOUNT
        # The paper's control set U₀.
        allowed = opening_periods(chain, *withheld(chain, saved_policy(source.path))) == 1
        policy = shortest_path.posterior_policy(learned, source.summary["alpha"], discount, allowed)
    journey = shortest_path.journey(learned, policy, origin)
    found = _describe(chain, tries(chain, laid), policy, journey) | {
        "start": chain.states[origin],
        "goal": [chain.states[state] for state in np.flatnonzero(goals)],
        "strategy": strategy,
        "live": source.summary["live"],
        "estimate": estimate,
        "discount": discount,
        "advice": None if journey.states else _advice(learned, origin),
    }
    _save(source, found, job)
    return found | {"run": str(source.path)}


def _optimized(
    config: Source, strategy: str, start: str | int | None, goal: Names | None, job: Job
) -> Run:
    from cmcx.experiment.optimize import run_problem  # solving a saved run needs no engine

    problem = make_problem(load_config(config, job.overrides))
    _ends(problem.chain, start, goal)
    known = ["parametric", "rollout", *problem.config.compare]
    if strategy not in known:
        raise InputError(f"--strategy: there is no {quoted(strategy)}. {suggest(strategy, known)}")
    return run_problem(problem, job)


def _ends(chain: Chain, start: str | int | None, goal: Names | None) -> tuple[int, Bools]:
    names = [goal] if isinstance(goal, str | int) else goal or []
    states = [chain.find_state(str(name), Place("--goal")) for name in names] or list(chain.goal)
    if not states:
        raise InputError("this chain has no goal. Name one with --goal STATE, or in cmc.goal.")
    origin = chain.start if start is None else chain.find_state(str(start), Place("--start"))
    return origin, np.isin(np.arange(len(chain.states)), states)


def _describe(chain: Chain, tried: Ints, policy: Ints, journey: Journey) -> dict[str, Any]:
    return {
        "reached": bool(journey.states),
        "moves": len(journey.states) - 1 if journey.states else None,
        "states": [chain.states[state] for state in journey.states],
        "controls": [chain.pair_name(policy[state])[1] for state in journey.states[:-1]],
        "deterministic": journey.certain if journey.states else None,
        "fewest_tries": min(tried[policy[journey.covered]].tolist(), default=None),
        "probability": float(journey.probability),
        "expected_moves": journey.expected_moves and float(journey.expected_moves),
        "policy": dict(chain.pair_name(policy[state]) for state in journey.covered),
    }


def _advice(learned: Learned, start: int) -> str:
    chain = learned.chain
    if shortest_path.frequency_policy(learned)[start] != shortest_path.NO_PAIR:
        return (
            "The paper's equation does not lead to the goal: it bars withheld moves, and takes "
            "the prior for a short cut. A way was learned; try --estimate frequency."
        )
    goals = listed(quoted(chain.states[state]) for state in np.flatnonzero(learned.goal))
    return (
        f"No way from {quoted(chain.states[start])} to the goal ({goals}) was learned. Try a "
        "longer horizon, policy.rule: lookahead, or another --strategy; cmcx inspect shows "
        "whether the start is a trap, or the goal unreachable."
    )


def _save(run: Run, found: dict[str, Any], job: Job) -> None:
    write_json(run.path / layout.PATH, found)
    with writing(run.path):
        saved_figure(run, "path.png").unlink(missing_ok=True)  # it showed an earlier answer
    if job.plots and found["reached"]:
        from cmcx.report.page import write_path_figure  # Matplotlib is slow to import

        write_path_figure(run)
