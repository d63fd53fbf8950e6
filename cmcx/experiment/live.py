"""A live run from start to finish: its directory, its journal, and what is made of them."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from cmcx.config.load import load_config
from cmcx.engine.evaluate import evaluate, fixed_sampler
from cmcx.engine.jit import announcing_compiles
from cmcx.engine.simulator import Simulator
from cmcx.errors import CmcxError, InputError, LiveError, Place, counted
from cmcx.experiment.drive import drive, replay
from cmcx.experiment.explorer import WITHOUT_MODEL, named_chain
from cmcx.experiment.job import Job
from cmcx.experiment.mission import TUNING_KEYS, Mission
from cmcx.experiment.save import Outcome, save_results, save_setup
from cmcx.experiment.sources import pinned, refuse_overrides, saved_config
from cmcx.experiment.strategies import COUNTS, Result
from cmcx.live.changes import find_changes
from cmcx.live.learner import Learner
from cmcx.live.system import Reply, System
from cmcx.model.arrays import row_starts
from cmcx.model.chain import Chain
from cmcx.model.counts import lay_out, locate_moves, with_counted_pairs
from cmcx.store import layout, tables
from cmcx.store.directory import claimed
from cmcx.store.files import write_json
from cmcx.store.journal import Journal, locked, open_journal, start_journal
from cmcx.store.run import Run, check_format, read_json, reading, saved_chain, saved_policy

Connect = Callable[[int, Mapping[str, Any]], System]  # from the seed, and the model's source


def start_without_model(connect: Connect, job: Job) -> Run:
    refuse_overrides(
        job.overrides,
        ("cmc", "evaluation", *TUNING_KEYS),
        "With no model, only name, alpha and seed can be set.",
    )
    loaded = load_config({"name": "live", "cmc": {"file": layout.MODEL}}, job.overrides)
    config = pinned(loaded, WITHOUT_MODEL).config
    with _connected(connect(config.seed, {})) as system:
        first = system.start()
        try:
            place = Place("the system's first reply")
            chain = named_chain(first.states or (), first.controls or (), first.state, place)
        except InputError as error:
            raise LiveError(str(error)) from None
        return _begin(Mission(config, chain, WITHOUT_MODEL, {}, (), None, {}), system, first, job)


def start_live(mission: Mission, connect: Connect, job: Job) -> Run:
    if mission.carried:
        steps = counted(sum(mission.carried.values()), "step")
        job.monitor.note(f"Counts of {steps} carry over from {mission.parent}; --fresh drops them.")
    with _connected(connect(mission.config.seed, mission.source)) as system:
        return _begin(mission, system, system.start(), job)


def resume_live(folder: Path, connect: Connect, job: Job) -> Run:
    place = Place(str(folder))
    if not (folder / layout.LIVE).is_file() and not (folder / layout.SUMMARY).is_file():
        raise place.error("this is not an unfinished live run. Name the directory of one.")
    complete = place.error(f"this run is complete. To go on from it, use --from {folder}")
    if (folder / layout.SUMMARY).exists():
        raise complete
    with locked(folder):
        if (folder / layout.SUMMARY).exists():  # its writer finished just before the lock was got
            raise complete
        mission, ended = _saved_mission(folder, job)
        with open_journal(folder) as journal:
            learner = _learner(folder, mission, journal, job)
            if not ended and len(journal.steps) < mission.config.horizon:
                job.monitor.note(f"Resuming {folder} after {counted(len(journal.steps), 'step')}.")
                seed = mission.config.seed + len(journal.steps)  # so as not to repeat its draws
                with (
                    _connected(connect(seed, mission.source)) as system,
                    _resumable(folder, journal, job),
                ):
                    drive(system, system.start(), learner, mission, journal, job)
                    _save_progress(folder, mission, job, ended=True)
        return _finish(folder, mission, journal, job)


def _begin(mission: Mission, system: System, first: Reply, job: Job) -> Run:
    with ExitStack() as stack:
        with claimed(str(mission.config.name), job.out) as folder:
            stack.enter_context(locked(folder))
            _save_mission(folder, mission, job)
        journal = stack.enter_context(open_journal(folder))
        job.monitor.note(f"Recording each step in {folder}")
        with _resumable(folder, journal, job):
            drive(system, first, _learner(folder, mission, journal, job), mission, journal, job)
            _save_progress(folder, mission, job, ended=True)
            system.close(patient=True)
            return _finish(folder, mission, journal, job)


@contextmanager
def _connected(system: System) -> Iterator[System]:
    """However the block ends, the system is stopped."""
    try:
        yield system
    except LiveError as error:
        system.close(patient=False)
        cause, _, advice = str(error).partition("\n")
        words = system.last_words()
        shown = "".join(f"\n  {line}" for line in words.splitlines())
        said = f"\nIts standard error ended with:{shown}" if words else ""
        advice = advice or "No step was taken. Mend the system and run the command again."
        raise LiveError(f"{cause}{said}\n{advice}") from None
    except BaseException:
        system.close(patient=False)
        raise
    system.close(patient=True)


@contextmanager
def _resumable(folder: Path, journal: Journal, job: Job) -> Iterator[None]:
    def advice() -> str:
        return (
            f"Every completed step is saved ({len(journal.steps):,}). To go on, run: cmcx explore "
            f"--resume {folder} with the same --command or --gymnasium."
        )

    try:
        yield
    except CmcxError as error:
        raise type(error)(f"{' '.join(str(error).splitlines())}\n{advice()}") from None
    except KeyboardInterrupt as interrupt:
        interrupt.add_note(advice())
        raise


def _save_mission(folder: Path, mission: Mission, job: Job) -> None:
    save_setup(folder, mission.config, mission.chain, mission.policy)
    tables.write_table(folder / layout.CARRIED, ((*move, n) for move, n in mission.carried.items()))
    start_journal(folder)
    _save_progress(folder, mission, job, ended=False)


def _save_progress(folder: Path, mission: Mission, job: Job, ended: bool) -> None:
    """Once its one life has `ended`, resuming a run only writes its results."""
    record = {"parent": mission.parent, "source": mission.source, "tuning": mission.tuning}
    write_json(
        folder / layout.LIVE,
        {"format": layout.FORMAT, **record, "notes": job.notes, "ended": ended},
    )


def _saved_mission(folder: Path, job: Job) -> tuple[Mission, bool]:
    with reading(folder / layout.CARRIED) as path:
        carried = tables.read_counts(path)
    with reading(folder / layout.LIVE) as path:
        record = read_json(path)
        check_format(folder, record["format"])
        job.notes.extend(record["notes"])
        setup = saved_config(folder, {}).config, saved_chain(folder), saved_policy(folder)
        origin = tuple(record["tuning"]), record["parent"], record["source"]
        return Mission(*setup, carried, *origin), record["ended"]


def _learner(folder: Path, mission: Mission, journal: Journal, job: Job) -> Learner:
    with announcing_compiles(job.monitor):
        learner = Learner(mission.chain, mission.policy, mission.config.alpha, mission.carried)
        with reading(folder / "parametric" / layout.TRAJECTORY):
            replay(learner, mission.chain, journal)
    return learner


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


def _finish(folder: Path, mission: Mission, journal: Journal, job: Job) -> Run:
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
    return save_results(folder, replace(outcome, parent=mission.parent, source=mission.source), job)
