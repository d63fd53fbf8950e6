"""What a live run sets out to do, and live.json, which keeps that so that the run can resume."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Literal

from pydantic import TypeAdapter

from cmcx import limits
from cmcx.live.experience import Experience
from cmcx.live.planners import Findings
from cmcx.live.reference import Reference
from cmcx.model.counts import Counts, Move, Pair, frequencies, with_counts
from cmcx.runs import layout, tables
from cmcx.runs.damage import read_json, reading
from cmcx.runs.files import write_json
from cmcx.runs.lineage import came_from_live
from cmcx.runs.options import RunOptions
from cmcx.runs.run import check_format
from cmcx.runs.saved import saved_chain, saved_counts, saved_policy
from cmcx.runs.setup import Origin, Setup, save_setup, saved_config
from cmcx.runs.summary import Stop

LiveJob = Literal["explore", "learn", "check"]


@dataclass(frozen=True)
class Goal:
    job: LiveJob
    horizon: int | None = None  # on the cost
    precision: float | None = None
    deterministic: bool = False  # as the user says the system is
    max_states: int = limits.NEW_STATES
    listed_states: bool = True  # whether the states were known beforehand
    model: str | None = None  # as the user named it, for a check
    tries: int = 1  # that a check gives each pair, at least
    # Lives of the run before, each of which showed one outcome of a pair that had several.
    leads: tuple[tuple[Move, list[Pair]], ...] = ()


@dataclass(frozen=True, eq=False)
class LivePlan:
    """The setup's chain has probabilities only if they are exact. Otherwise it holds names."""

    goal: Goal
    setup: Setup
    carried: Counts
    reference: Reference | None

    def blank_experience(self) -> Experience:
        modelled = self.reference is not None
        return Experience(self.setup.chain, self.carried, self.setup.config.resets, modelled)


@dataclass(frozen=True)
class Progress:
    """How far a run has got beyond its journal. Once it has stopped, only its results are left."""

    stopped: Stop | None
    findings: Findings


def save_plan(folder: Path, plan: LivePlan) -> None:
    save_setup(folder, plan.setup)
    tables.write_named_counts(folder / layout.CARRIED, plan.carried)
    if plan.reference and plan.reference.counts is not None:
        tables.write_named_counts(folder / layout.REFERENCE, plan.reference.counts)


def save_progress(folder: Path, plan: LivePlan, progress: Progress, notes: list[str]) -> None:
    findings = progress.findings
    record = {
        "format": layout.FORMAT,
        **asdict(plan.setup.origin),
        "goal": asdict(plan.goal),
        "notes": notes,
        "ended": progress.stopped is not None,
        "stopped": progress.stopped,
        "witnesses": list(findings.witnesses.items()),
        "replays": list(findings.replays.items()),
    }
    if plan.reference:
        record |= {"other_starts": plan.reference.other_starts, "fickle": plan.reference.fickle}
    write_json(folder / layout.LIVE, record)


def load_plan(folder: Path, options: RunOptions) -> tuple[LivePlan, Progress]:
    """Read an unfinished run's plan. One of format 1 is brought up to date on disk."""
    with reading(folder / layout.LIVE) as path:
        record = read_json(path)
        check_format(folder, record["format"])
        options.notes.extend(record["notes"])
        config, chain = saved_config(folder, {}).config, saved_chain(folder)
        carried = saved_counts(folder / layout.CARRIED)
        old = record["format"] == 1
        if old:
            record |= {
                "goal": {"job": "explore", "horizon": config.horizon},
                "live_steps_before": sum(carried.values()),
                "stopped": "done" if record["ended"] else None,
            }
        goal, origin = TypeAdapter(Goal).validate_python(record["goal"]), _origin(record)
        findings = Findings(
            {tuple(move): path for move, path in record.get("witnesses", ())},
            {tuple(pair): tuple(shown) for pair, shown in record.get("replays", ())},
        )
        progress = Progress(record["stopped"], findings)
        starts, fickle = (tuple(record.get(key, ())) for key in ("other_starts", "fickle"))

    reference = Reference(chain) if chain.known else None
    if goal.job == "check" and not chain.known:
        counts = saved_counts(folder / layout.REFERENCE)
        estimates = frequencies(*with_counts(chain, counts))
        reference = Reference(estimates, counts, goal.deterministic, starts, fickle)
    plan = LivePlan(goal, Setup(config, chain, saved_policy(folder), origin), carried, reference)
    if old:
        if not came_from_live(carried, origin.parent, chain):
            options.note(
                "The counts that this run carried in may be simulated, so they are dropped."
            )
            plan = replace(plan, carried={})
            tables.write_named_counts(folder / layout.CARRIED, {})
        save_progress(folder, plan, progress, options.notes)
    return plan, progress


def _origin(record: dict[str, object]) -> Origin:
    keys = "source", "parent", "tuning", "live_steps_before"
    return TypeAdapter(Origin).validate_python({key: record[key] for key in keys})
