"""A live run from start to finish: starting, resuming or closing it, and stopping its system."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from cmcx.engine.choices import ENDLESS
from cmcx.engine.jit import announcing_compiles
from cmcx.engine.streams import system_seed
from cmcx.errors import CmcxError, InputError, LiveError, Place, counted
from cmcx.garbage import seldom_collected
from cmcx.live.connection import Connection, Reply
from cmcx.live.experience import Experience, Way
from cmcx.live.journal import Journal, open_journal, start_journal
from cmcx.live.learner import LearnerSettings
from cmcx.live.loop import record_arrival, run_live
from cmcx.live.plan import LiveJob, LivePlan, Progress, load_plan, save_plan, save_progress
from cmcx.live.planners import Findings, Planner
from cmcx.live.planners.checking import check_pairs
from cmcx.live.planners.learning import learn_pairs
from cmcx.live.planners.policy import follow_policy
from cmcx.live.results import finish
from cmcx.live.systems.connect import SYSTEM_FLAGS, SystemChoice
from cmcx.model.resets import ONE_LIFE
from cmcx.runs import layout
from cmcx.runs.directory import claimed, locked
from cmcx.runs.options import Location, RunOptions
from cmcx.runs.run import Run
from cmcx.runs.summary import Stop


@seldom_collected()
def start_run(
    system: SystemChoice,
    seed: int,
    source: Mapping[str, Any],
    make_plan: Callable[[Reply], LivePlan],
    options: RunOptions,
) -> Run:
    """Connect, make the plan from the system's first reply, and run it into a new directory."""
    with ExitStack() as stack:
        connection = stack.enter_context(_connected(system.connect(seed, source)))
        first = connection.start()
        plan = make_plan(first)
        with claimed(str(plan.setup.config.name), options.out) as folder:
            stack.enter_context(locked(folder))
            save_plan(folder, plan)
            start_journal(folder)
            save_progress(folder, plan, Progress(None, Findings()), options.notes)
        options.monitor.note(f"Recording each step in {folder}")
        experience = plan.blank_experience()
        with _resumable(folder, plan.goal.job, experience), announcing_compiles(options.monitor):
            with open_journal(folder, experience) as journal:
                progress = _go_on(connection, first, plan, experience, journal, options)
            save_progress(folder, plan, progress, options.notes)
            return finish(folder, plan, experience, progress, options)


@seldom_collected()
def continue_run(
    job: LiveJob,
    resume: Location | None,
    close: Location | None,
    system: SystemChoice,
    others: Mapping[str, object],
    options: RunOptions,
) -> Run:
    """Resume an unfinished run, or close it with the steps that it has.

    `others` holds the job's other flags by name, none of which may be given.
    """
    flag = "--resume" if close is None else "--close"
    given = {**others, "--out": options.out, "--set or --seed": options.overrides}
    if close is not None:
        given["--resume"] = resume
    if extra := [name for name, value in given.items() if _is_given(value)]:
        raise InputError(f"{flag} keeps a run's own settings. Leave out {', '.join(extra)}.")
    if close is None and not system.given:
        raise InputError(f"a run never starts a system by itself. Add {SYSTEM_FLAGS}.")

    folder = Path(close or resume or "")
    _refuse_unless_unfinished(folder)
    with locked(folder), announcing_compiles(options.monitor):
        _refuse_unless_unfinished(folder)  # its writer may have finished just before the lock
        plan, progress = load_plan(folder, options)
        if plan.goal.job != job:
            raise Place(str(folder)).error(
                f"this is a run of {plan.goal.job}. Use: cmcx {plan.goal.job} {flag} {folder}"
            )
        experience = plan.blank_experience()
        with open_journal(folder, experience) as journal:
            if progress.stopped is None and close is not None:
                progress = Progress("closed", progress.findings)
            elif experience.cost == plan.goal.horizon and progress.stopped in (None, "done"):
                progress = Progress("horizon", progress.findings)
            elif progress.stopped is None:
                progress = _reconnect(folder, system, plan, experience, journal, options)
        save_progress(folder, plan, progress, options.notes)
        return finish(folder, plan, experience, progress, options)


def _is_given(flag: object) -> bool:
    return flag is not None and flag is not False and flag != {}


def _refuse_unless_unfinished(folder: Path) -> None:
    place = Place(str(folder))
    if (folder / layout.SUMMARY).exists():
        raise place.error(f"this run is complete. To go on from it, use --from {folder}")
    if not (folder / layout.LIVE).is_file():
        raise place.error("this is not an unfinished live run. Name the directory of one.")


def _reconnect(
    folder: Path,
    system: SystemChoice,
    plan: LivePlan,
    experience: Experience,
    journal: Journal,
    options: RunOptions,
) -> Progress:
    origin, steps = plan.setup.origin, len(experience.moves)
    options.monitor.note(f"Resuming {folder} after {counted(steps, 'step')}.")
    seed = system_seed(plan.setup.config.seed, origin.live_steps_before + steps)
    with (
        _connected(system.connect(seed, origin.source)) as connection,
        _resumable(folder, plan.goal.job, experience),
    ):
        return _go_on(connection, connection.start(), plan, experience, journal, options)


def _go_on(
    connection: Connection,
    first: Reply,
    plan: LivePlan,
    experience: Experience,
    journal: Journal,
    options: RunOptions,
) -> Progress:
    """Run from a connection's first reply to the end, and close the connection."""
    findings = Findings()
    with _paired(connection, experience, journal):
        way = _way_in(first, experience)
        if way == "start" and experience.moves:
            options.note(
                f"The system started again after step {len(experience.moves):,}. That began a new "
                "life, which does not count as a reset."
            )
        record_arrival(first, way, experience, journal)
        planner = _planner(plan, experience, findings)
        return Progress(
            run_live(connection, planner, experience, journal, plan.goal, options), findings
        )


def _way_in(first: Reply, experience: Experience) -> Way:
    """Return whether a connection begins a life. A rig may outlast the program that talks to it."""
    moved = first.state != experience.state or first.resettable
    if not experience.lives or first.fresh or (moved and first.state in experience.starts):
        return "start"
    return "resume"


def _planner(plan: LivePlan, experience: Experience, findings: Findings) -> Planner[Stop]:
    goal, config = plan.goal, plan.setup.config
    if goal.job == "check":
        return check_pairs(experience, plan, findings)
    if goal.job == "learn" and (goal.horizon is None or goal.precision or goal.deterministic):
        return learn_pairs(experience, plan, findings)
    settings = LearnerSettings(
        plan.setup.policy,
        config.prior_choice,
        horizon=goal.horizon or ENDLESS,
        resets=config.resets if experience.resettable else ONE_LIFE,
        open_world=not goal.listed_states,
    )
    return follow_policy(experience, settings, plan.carried)


@contextmanager
def _paired(connection: Connection, experience: Experience, journal: Journal) -> Iterator[None]:
    """Close the system after the block, and set its steps aside if it gave a reply too many.

    Such a reply can go unseen for any number of steps, so none since the start can be trusted.
    """
    ended_well = False
    try:
        yield
        ended_well = True
    finally:
        connection.close(patient=ended_well)
        if line := connection.surplus():
            message = (
                f"the program printed a surplus line, {line}, before it was asked. It must print "
                "one line at the start, and exactly one for each control."
            )
            if steps := journal.set_aside():
                message += (
                    " Later controls may have been paired with the wrong replies, so the "
                    f"{counted(steps, 'step')} since it started went to {layout.SET_ASIDE}, and "
                    "are no evidence."
                )
            del experience.moves[journal.steps :]
            raise LiveError(message)


@contextmanager
def _connected(connection: Connection) -> Iterator[Connection]:
    """However the block ends, stop the system. If it failed, show what it last said."""
    try:
        yield connection
    except LiveError as error:
        connection.close(patient=False)
        said = "".join(f"\n  {line}" for line in connection.last_words().splitlines())
        said = said and f"\nIts standard error ended with:{said}"
        [advice] = getattr(error, "__notes__", ["No step was taken. Mend it and run this again."])
        raise LiveError(f"{error}{said}\n{advice}") from error.__cause__
    finally:
        connection.close(patient=False)


@contextmanager
def _resumable(folder: Path, job: LiveJob, experience: Experience) -> Iterator[None]:
    """Add to whatever ends the block how the run can go on."""
    try:
        yield
    except BaseException as error:
        advice = (
            f"Every completed step is saved ({len(experience.moves):,}). To go on, run: cmcx {job} "
            f"--resume {folder} with the same system. To stop here: cmcx {job} --close {folder}"
        )
        if isinstance(error, CmcxError) and not isinstance(error, LiveError):
            raise type(error)(f"{error}\n{advice}") from None
        error.add_note(advice)
        raise
