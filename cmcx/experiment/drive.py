"""The live loop: ask, send, hear, record."""

from cmcx.errors import InputError, LiveError, listed, quoted, suggest
from cmcx.experiment.job import Job
from cmcx.experiment.mission import Mission
from cmcx.live.learner import Learner
from cmcx.live.system import Reply, System
from cmcx.model.chain import Chain
from cmcx.model.counts import Step
from cmcx.store.journal import Availability, Journal


def drive(
    system: System, reply: Reply, learner: Learner, mission: Mission, journal: Journal, job: Job
) -> None:
    """From the system's first `reply` to the horizon. Each step is on disk before the next."""
    horizon = mission.config.horizon
    offered = {one.state: one.controls for one in journal.availabilities}
    job.monitor.begin("Exploring", horizon - len(journal.steps))
    _check_state(reply, mission.chain)
    while True:
        if reply.available is not None and list(reply.available) != offered.get(reply.state):
            offered[reply.state] = list(reply.available)
            journal.add_availability(
                Availability(learner.period, reply.state, offered[reply.state])
            )
        controls = _known(offered.get(reply.state), mission.chain)
        learner.move_to(reply.state, available=controls)
        _remark_on(reply, mission.chain, job)
        if learner.period > horizon:
            return
        if reply.done or controls == []:
            why = f"has no control in state {quoted(reply.state)}"
            if reply.terminal:
                why = f"ended its episode in state {quoted(reply.state)}"
            elif reply.done:
                why = "ended the run"
            job.note(f"The system {why} after {learner.period - 1:,} of {horizon:,} steps.")
            return
        reply = _step(system, learner, mission.chain, journal)
        job.monitor.advance(1)


def _step(system: System, learner: Learner, chain: Chain, journal: Journal) -> Reply:
    period, state, control = learner.period, learner.state, learner.ask()

    def record(reply: Reply) -> Reply:
        _check_state(reply, chain)
        journal.add_step(Step(period, state, control, reply.state, learner.tell(reply.state)))
        return reply

    try:
        reply = system.step(control)
    except KeyboardInterrupt:  # on a slow system, this is where Ctrl-C nearly always lands
        if late := system.late_reply():
            record(late)
        raise
    return record(reply)


def replay(learner: Learner, chain: Chain, journal: Journal) -> None:
    """Take the learner through a journal's steps, to where it was when the last was recorded."""
    told = list(reversed(journal.availabilities))
    try:
        for step in [*journal.steps, None]:
            while told and told[-1].period <= learner.period:
                _, state, controls = told.pop()
                learner.move_to(state, available=_known(controls, chain))
            if step:
                learner.move_to(step.state)
                learner.ask()  # lookahead plans when it is asked
                learner.tell(step.next_state, control=step.control)
    except InputError as error:
        raise ValueError(f"step {learner.period} does not fit the model") from error


def _check_state(reply: Reply, chain: Chain) -> None:
    if reply.state not in chain.state_index:
        raise LiveError(
            f"the system named the unknown state {quoted(reply.state)}. "
            f"{suggest(reply.state, chain.states)} A new state needs a new model and a new run."
        )


def _known(controls: list[str] | None, chain: Chain) -> list[str] | None:
    return controls and [name for name in controls if name in chain.control_index]


def _remark_on(reply: Reply, chain: Chain, job: Job) -> None:
    if unknown := [name for name in reply.available or () if name not in chain.control_index]:
        job.note(
            f"The system offers unknown controls, which go untried: {listed(map(quoted, unknown))}."
        )
