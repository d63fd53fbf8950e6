"""What a live run keeps so that it can resume, and the results that are made of its journal."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from cmcx.engine.evaluate import evaluate, fixed_sampler
from cmcx.engine.simulator import Simulator
from cmcx.experiment.job import Job
from cmcx.experiment.mission import Mission
from cmcx.experiment.save import Outcome, save_results, save_setup
from cmcx.experiment.sources import saved_config
from cmcx.experiment.strategies import COUNTS, Result
from cmcx.live.changes import find_changes
from cmcx.model.arrays import row_starts
from cmcx.model.chain import Chain
from cmcx.model.counts import lay_out, locate_moves, with_counted_pairs
from cmcx.store import layout, tables
from cmcx.store.files import write_json
from cmcx.store.journal import Journal, start_journal
from cmcx.store.lineage import came_from_live
from cmcx.store.run import (
    Run,
    check_format,
    read_json,
    reading,
    saved_carried,
    saved_chain,
    saved_policy,
)


def save_mission(folder: Path, mission: Mission, job: Job) -> None:
    save_setup(folder, mission.config, mission.chain, mission.policy)
    tables.write_table(folder / layout.CARRIED, ((*move, n) for move, n in mission.carried.items()))
    start_journal(folder)
    save_progress(folder, mission, job, ended=False)


def save_progress(folder: Path, mission: Mission, job: Job, ended: bool) -> None:
    """Once its one life has `ended`, resuming a run only writes its results."""
    record: dict[str, object] = {
        "parent": mission.parent,
        "source": mission.source,
        "tuning": mission.tuning,
    }
    record["live_steps_before"] = mission.live_steps_before
    write_json(
        folder / layout.LIVE,
        {"format": layout.FORMAT, **record, "notes": job.notes, "ended": ended},
    )


def saved_mission(folder: Path, job: Job) -> tuple[Mission, bool]:
    carried = saved_carried(folder)
    with reading(folder / layout.LIVE) as path:
        record = read_json(path)
        check_format(folder, record["format"])
        job.notes.extend(record["notes"])
        setup = saved_config(folder, {}).config, saved_chain(folder), saved_policy(folder)
        origin = tuple(record["tuning"]), record["parent"], record["source"]
        before = record.get("live_steps_before", sum(carried.values()))
        if "live_steps_before" not in record and not came_from_live(carried, origin[1], setup[1]):
            job.note("The counts that this run carried in may be simulated, so they are dropped.")
            carried = {}
            tables.write_table(folder / layout.CARRIED, [])
        return Mission(*setup, carried, *origin, before), record["ended"]


def _as_offered(
    names: Chain, available: Mapping[str, list[str]], tried: set[tuple[str, str]]
) -> Chain:
    """A chain of names alone, without the pairs that the system said it lacks."""
    pairs = map(names.pair_name, range(names.pairs))
    offered = {s: set(own) & names.control_index.keys() for s, own in available.items()}
    kept = np.array([c in (offered.get(s) or [c]) or (s, c) in tried for s, c in pairs])
    return replace(
        names,
        first_pair=row_starts(names.pair_state[kept], len(names.states)),
        pair_control=names.pair_control[kept],
        first_transition=np.zeros(kept.sum() + 1, dtype=np.int64),
    )


def finish(folder: Path, mission: Mission, journal: Journal, job: Job) -> Run:
    config, model = mission.config, mission.chain
    moves = [(step.state, step.control, step.next_state) for step in journal.steps]
    seen = Counter(moves)
    available = {one.state: one.controls for one in journal.availabilities}
    if not model.known:
        tried = {**seen, **mission.carried}
        model = _as_offered(with_counted_pairs(model, tried), available, {m[:2] for m in tried})
        save_setup(folder, config, model, mission.policy)
    counts = dict.fromkeys(seen, 0) | dict(mission.carried)
    chain, carried = lay_out(with_counted_pairs(model, counts), counts)
    simulator = Simulator(chain, len(moves), config.alpha, carried=carried)
    evaluation = evaluate(simulator, fixed_sampler(locate_moves(chain, moves)), 1)

    changes = find_changes(model, seen, available) if model.known else None
    if changes:
        job.note(
            "Missing information and L1 errors are against the model, which the system contradicts."
        )
    results = {"parametric": Result(evaluation, (COUNTS, *mission.tuning))}
    outcome = Outcome(config, model, mission.policy, simulator, results, changes=changes, live=True)
    outcome = replace(outcome, live_steps_before=mission.live_steps_before)
    return save_results(folder, replace(outcome, parent=mission.parent, source=mission.source), job)
