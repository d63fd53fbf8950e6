"""The live loop of explore, learn and check: ask the planner, send, hear, record."""

from time import monotonic

from cmcx import limits
from cmcx.errors import counted, listed, quoted
from cmcx.live.connection import Connection, Reply
from cmcx.live.experience import Experience, Way
from cmcx.live.journal import SLOW_STEP, Journal
from cmcx.live.plan import Goal
from cmcx.live.planners import Action, Planner
from cmcx.runs.options import RunOptions
from cmcx.runs.summary import Stop

_BETWEEN_REPORTS = 0.1  # seconds, between reports of progress
_NEVER_REPEATS = 50  # steps in a row that each found a new state, before the user is warned


def record_arrival(reply: Reply, way: Way, experience: Experience, journal: Journal) -> None:
    """Write down the reply to a reset, or the first of a connection, and then take it in."""
    arrival = experience.arrival(reply, way)
    assert arrival is not None
    journal.add_arrival(arrival)
    experience.arrive(arrival)
    experience.done = reply.done


def _record(reply: Reply, action: Action, experience: Experience, journal: Journal) -> None:
    """Write down the reply to an action, and then take it in."""
    if action.control is None:
        record_arrival(reply, "reset", experience, journal)
        return
    move, arrival = (experience.state, action.control, reply.state), None
    if (reply.ended or reply.available is not None) and (
        arrival := experience.arrival(reply, "step")
    ):
        journal.add_arrival(arrival)
    journal.add_step(move, action.gain, len(experience.lives))
    experience.take_step(move, arrival)
    experience.done = reply.done


def run_live(
    connection: Connection,
    planner: Planner[Stop],
    experience: Experience,
    journal: Journal,
    goal: Goal,
    options: RunOptions,
) -> Stop:
    """Take the planner's actions, and return why there are no more."""
    horizon, watch = goal.horizon or limits.HORIZON, _Watch(experience, goal, options)
    reset_and_step, known = experience.reset_terms.cost + 1, experience.known
    most_states = experience.states_before + goal.max_states
    while not experience.done:
        states = len(known)
        if states > most_states or experience.pairs > limits.LIVE_PAIRS:
            return "limit"
        try:
            action = next(planner)
        except StopIteration as stop:
            if stop.value == "stuck" and experience.cost >= horizon:
                return "horizon"
            over = experience.ended and not experience.can_reset
            return "done" if stop.value == "stuck" and over else stop.value
        control = action.control
        if experience.cost + (reset_and_step if control is None else 1) > horizon:
            return "horizon"

        sent = monotonic()
        try:
            reply = connection.reset() if control is None else connection.step(control)
        except KeyboardInterrupt:  # on a slow system, this is where Ctrl-C nearly always lands
            if late := connection.late_reply():
                _record(late, action, experience, journal)
            raise
        heard = monotonic()
        _record(reply, action, experience, journal)
        if heard - sent > SLOW_STEP:
            journal.sync()
        if len(known) > states:
            watch.new_state()
        if heard >= watch.due:
            watch.report(heard)
    return "done"


class _Watch:
    """Tells the user of progress, and early of a state that never repeats."""

    def __init__(self, experience: Experience, goal: Goal, options: RunOptions) -> None:
        self._experience, self._goal, self._options = experience, goal, options
        self._cost, self.due = experience.cost, 0.0  # at the last report; the time of the next
        self._new_in_a_row, self._latest_new = 0, 0  # the second is a count of actions
        task = {"explore": "Exploring", "learn": "Learning", "check": "Checking"}[goal.job]
        options.monitor.begin(task, goal.horizon and goal.horizon - experience.cost)

    def new_state(self) -> None:
        """Take in that the latest action found a new state."""
        actions = len(self._experience.moves) + self._experience.resets
        if actions > self._latest_new + 1 and self._new_in_a_row < _NEVER_REPEATS:
            self._new_in_a_row = 0  # past that many, the warning has been given
        self._new_in_a_row, self._latest_new = self._new_in_a_row + 1, actions
        if self._new_in_a_row == _NEVER_REPEATS:
            self._warn()

    def report(self, now: float) -> None:
        experience, monitor = self._experience, self._options.monitor
        steps = counted(len(experience.moves), "step")
        states = counted(len(experience.known), "state")
        left = counted(experience.pairs - experience.tried, "pair")
        monitor.status(f"{steps}, {states}, {left} left")
        monitor.advance(experience.cost - self._cost)
        self._cost, self.due = experience.cost, now + _BETWEEN_REPORTS

    def _warn(self) -> None:
        latest = listed(quoted(move[2], 40) for move in self._experience.moves[-2:])
        self._options.note(
            f"Warning: {_NEVER_REPEATS} steps in a row each found a new state, such as {latest}. "
            "A state that holds a counter or a time never repeats: leave that out, or cap it. "
            f"The run stops at the limit of {self._goal.max_states:,} new states (--max-states)."
        )
