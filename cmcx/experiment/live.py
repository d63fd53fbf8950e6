"""A live run from start to finish: starting or resuming it, and stopping its system."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from cmcx.config.load import load_config
from cmcx.engine.jit import announcing_compiles
from cmcx.engine.streams import system_seed
from cmcx.errors import CmcxError, InputError, LiveError, Place, counted
from cmcx.experiment.drive import drive, replay
from cmcx.experiment.explorer import WITHOUT_MODEL, named_chain
from cmcx.experiment.job import Job
from cmcx.experiment.live_record import finish, save_mission, save_progress, saved_mission
from cmcx.experiment.mission import TUNING_KEYS, Mission
from cmcx.experiment.sources import pinned, refuse_overrides
from cmcx.live.learner import Learner
from cmcx.live.system import Reply, System
from cmcx.store import layout
from cmcx.store.directory import claimed
from cmcx.store.journal import Journal, locked, open_journal
from cmcx.store.run import Run, reading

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
    seed = system_seed(mission.config.seed, mission.live_steps_before)
    with _connected(connect(seed, mission.source)) as system:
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
        mission, ended = saved_mission(folder, job)
        with open_journal(folder) as journal:
            learner = _learner(folder, mission, journal, job)
            if not ended and len(journal.steps) < mission.config.horizon:
                job.monitor.note(f"Resuming {folder} after {counted(len(journal.steps), 'step')}.")
                seed = system_seed(
                    mission.config.seed, mission.live_steps_before + len(journal.steps)
                )
                with (
                    _connected(connect(seed, mission.source)) as system,
                    _resumable(folder, journal, job),
                ):
                    with _paired(system, journal):
                        drive(system, system.start(), learner, mission, journal, job)
                    save_progress(folder, mission, job, ended=True)
        return finish(folder, mission, journal, job)


def _begin(mission: Mission, system: System, first: Reply, job: Job) -> Run:
    with ExitStack() as stack:
        with claimed(str(mission.config.name), job.out) as folder:
            stack.enter_context(locked(folder))
            save_mission(folder, mission, job)
        journal = stack.enter_context(open_journal(folder))
        job.monitor.note(f"Recording each step in {folder}")
        with _resumable(folder, journal, job):
            with _paired(system, journal):
                drive(system, first, _learner(folder, mission, journal, job), mission, journal, job)
            save_progress(folder, mission, job, ended=True)
            return finish(folder, mission, journal, job)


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
def _paired(system: System, journal: Journal) -> Iterator[None]:
    """Close the system after the block, and set its steps aside if it gave a reply too many.

    Such a reply can go unseen for any number of steps, so none since the start can be trusted.
    """
    ended_well = False
    try:
        yield
        ended_well = True
    finally:
        system.close(patient=ended_well)
        if system.surplus:
            steps = journal.set_aside()
            moved = (
                f" Later controls may have been paired with the wrong replies, so the "
                f"{counted(steps, 'step')} since it started went to {layout.SET_ASIDE}, and are "
                "no evidence."
            )
            raise LiveError(
                f"the program printed a surplus line, {system.surplus}, before it was asked. It "
                "must print one line at the start, and exactly one for each control."
                + (moved if steps else "")
            )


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


def _learner(folder: Path, mission: Mission, journal: Journal, job: Job) -> Learner:
    with announcing_compiles(job.monitor):
        learner = Learner(mission.chain, mission.policy, mission.config.alpha, mission.carried)
        with reading(folder / "parametric" / layout.TRAJECTORY):
            replay(learner, mission.chain, journal)
    return learner
