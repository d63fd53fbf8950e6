"""From results to a complete run directory."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from cmcx.config.load import dump_config
from cmcx.config.schema import Config
from cmcx.engine.relaxation import relax
from cmcx.engine.simulator import Simulator
from cmcx.errors import CmcxError
from cmcx.experiment.job import Job
from cmcx.experiment.strategies import Result
from cmcx.formats.native import write_native
from cmcx.live.changes import Change
from cmcx.model.chain import Chain, sizes
from cmcx.model.estimate import repeated_information
from cmcx.model.policy import Policy
from cmcx.search.tune import Tuned
from cmcx.store import layout, tables
from cmcx.store.files import write_file, write_json
from cmcx.store.records import policy_record
from cmcx.store.run import Run
from cmcx.version import VERSION


@dataclass(frozen=True, eq=False)
class Outcome:
    config: Config
    model: Chain
    policy: Policy
    simulator: Simulator  # its chain also has the transitions that were seen or carried in
    results: dict[str, Result]
    tuned: Tuned | None = None
    parent: str | None = None
    changes: list[Change] | None = None
    live: bool = False
    live_steps_before: int = 0
    listed_ties: Result | None = None  # of the policy without its order of preference
    source: dict[str, Any] = field(default_factory=dict)


def model_source(config: Config) -> dict[str, Any]:
    """Where a model that lies outside its config came from."""
    return config.cmc.model_dump(include={"file", "gymnasium", "options"}, exclude_none=True)


def save_setup(folder: Path, config: Config, model: Chain, policy: Policy) -> None:
    write_file(folder / layout.CONFIG, dump_config(config, layout.MODEL))
    write_file(folder / layout.MODEL, write_native(model))
    write_json(folder / layout.POLICY, policy_record(policy))


def save_results(folder: Path, outcome: Outcome, job: Job) -> Run:
    job.monitor.begin("Writing the run", None)
    chain, carried = outcome.simulator.chain, outcome.simulator.carried
    for name, result in outcome.results.items():
        one = result.evaluation
        counts = np.bincount(one.trace, minlength=len(chain.target))
        counts += 0 if carried is None else carried
        tables.write_trajectory(folder / name / layout.TRAJECTORY, chain, one.trace, one.gains)
        tables.write_counts(folder / name / layout.COUNTS, chain, counts, outcome.config.alpha)
        tables.write_curve(folder / name / layout.CURVE, one.curve, one.curve_stderr, chain.known)
    history = enumerate(outcome.tuned.history if outcome.tuned else [], 1)
    rows = ((index, row.best, row.mean, rule, row.stage) for index, (rule, row) in history)
    tables.write_table(folder / layout.SEARCH, rows)
    if outcome.changes is not None:
        tables.write_table(folder / layout.CHANGES, map(_change_row, outcome.changes))

    run = Run(folder, _summary(outcome, job.notes))
    write_json(folder / layout.SUMMARY, run.summary)
    return run


def draw(run: Run, job: Job) -> Run:
    """Draw a complete run's figures and page. Nothing that goes wrong here harms its results."""
    if not job.plots:
        return run
    advice = f"The results are saved. To draw their figures, run: cmcx report {run.path}"
    try:
        from cmcx.report.page import write_report  # Matplotlib is slow to import

        job.monitor.begin("Drawing the report", None)
        write_report(run)
    except CmcxError as error:
        raise type(error)(f"{error}\n{advice}") from None
    except BaseException as error:
        error.add_note(advice)
        raise
    return run


def _change_row(change: Change) -> tuple[Any, ...]:
    tries = sum(change.seen.values())
    return change.state, change.control, change.expected, change.seen, tries, change.p_value


def _summary(outcome: Outcome, notes: list[str]) -> dict[str, Any]:
    config, simulator, tuned = outcome.config, outcome.simulator, outcome.tuned
    known, optimal = outcome.model.known, outcome.results.get("optimal")
    bound = optimum = None
    if optimal:
        bound = optimal.extras["gain_bound"]
        optimum = bound if optimal.extras["proven"] else None
    elif outcome.model.deterministic and simulator.carried is None:
        bound = simulator.relaxation.bound
        best = max(result.evaluation.mean["gain"] for result in outcome.results.values())
        bound, optimum = (best, best) if simulator.unbeatable(best) else (bound, None)
    record = policy_record(outcome.policy)
    policy = {"rule": record["rule"], "restrictions": record["restrictions"]}
    start = float(outcome.results["parametric"].evaluation.curve[0])
    return {
        "format": layout.FORMAT,
        "version": VERSION,
        "name": config.name,
        "parent": outcome.parent,
        "seed": config.seed,
        "horizon": config.horizon,
        "steps": simulator.horizon,
        "carried_steps": 0 if simulator.carried is None else int(simulator.carried.sum()),
        "alpha": config.alpha,
        "live": outcome.live,
        "live_steps_before": outcome.live_steps_before,
        "source": outcome.source,
        "cmc": sizes(outcome.model),
        "missing_information": start if known else None,
        "gain_bound": bound,
        "missing_bound": _missing_bound(outcome, start),
        "policy": policy,
        "tie_order": _tie_order(outcome),
        "search": {
            "method": tuned.method if tuned else None,
            "evaluations": tuned.evaluations if tuned else 0,
            "simulated_steps": tuned.simulated_steps if tuned else 0,
        },
        "strategies": {
            name: _entry(outcome.results[name], known, optimum)
            for name in layout.STRATEGIES
            if name in outcome.results
        },
        "changes": None if outcome.changes is None else len(outcome.changes),
        "notes": list(notes),
    }


def _missing_bound(outcome: Outcome, start: float) -> float | None:
    """Return the missing information that no policy can get below, where that is known."""
    simulator = outcome.simulator
    if not outcome.model.deterministic or simulator.carried is not None:
        return None
    profits = repeated_information(len(outcome.model.states), simulator.alpha, simulator.horizon)
    return max(start - relax(simulator.routes, profits).bound, 0.0)


def _tie_order(outcome: Outcome) -> dict[str, Any] | None:
    if not outcome.policy.preferences:
        return None
    without = outcome.listed_ties.evaluation.mean if outcome.listed_ties else {}
    return {
        "states": len(outcome.policy.preferences),
        "gain_without": without.get("gain"),
        "missing_information_without": without.get("missing_information"),
    }


def _entry(result: Result, known: bool, optimum: float | None) -> dict[str, Any]:
    mean, stderr = result.evaluation.mean, result.evaluation.stderr
    entry: dict[str, Any] = {}
    for name in mean:
        measured = known or name in ("gain", "coverage")
        entry[name] = mean[name] if measured else None
        entry[f"{name}_stderr"] = stderr[name] if measured else None
    share = None
    if optimum is not None and not result.single_sample:
        share = round(mean["gain"] / optimum, 9) if optimum else 1.0
    return entry | {
        "share_of_optimum": share,
        "trajectories": result.evaluation.trajectories,
        "uses": list(result.uses),
        **result.extras,
    }
