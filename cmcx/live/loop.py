"""The live loop of explore, learn and check: ask the planner, send, hear, record."""

import time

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


def record(reply: Reply, action: Action | Way, experience: Experience, journal: Journal) -> None:
    """Write down the reply to an action, or the first of a connection, and then take it in."""
    if isinstance(action, Action) and action.control is not None:
        move, arrival = (
            (experience.state, action.control, reply.state),
            experience.arrival(reply, "step"),
        )
        if arrival:
            journal.add_arrival(arrival)
        journal.add_step(move, action.gain, len(experience.lives))
        experience.take_step(move, arrival)
    else:
        arrival = experience.arrival(reply, "reset" if isinstance(action, Action) else action)
        assert arrival is not None
        journal.add_arrival(arrival)
        experience.arrive(arrival)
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
    reset_and_step = experience.reset_terms.cost + 1
    while not experience.done:
        if experience.new_states > goal.max_states or experience.pairs > limits.LIVE_PAIRS:
            return "limit"
        try:
            action = next(planner)
        except StopIteration as stop:
            if stop.value == "stuck" and experience.cost >= horizon:
                return "horizon"
            over = experience.ended and not experience.can_reset
            return "done" if stop.value == "stuck" and over else stop.value
        if experience.cost + (reset_and_step if action.control is None else 1) > horizon:
            return "horizon"

        sent = time.monotonic()
        try:
            reply = (
                connection.reset() if action.control is None else connection.step(action.control)
            )
        except KeyboardInterrupt:  # on a slow system, this is where Ctrl-C nearly always lands
            if late := connection.late_reply():
                record(late, action, experience, journal)
            raise
        heard = time.monotonic()
        record(reply, action, experience, journal)
        if heard - sent > SLOW_STEP:
            journal.sync()
        watch.look(heard)
    return "done"


class _Watch:
    """Tells the user of progress, and early of a state that never repeats."""

    def __init__(self, experience: Experience, goal: Goal, options: RunOptions) -> None:
        self._experience, self._goal, self._options = experience, goal, options
        self._cost, self._states = experience.cost, len(experience.known)
        self._new_in_a_row, self._due = 0, 0.0
        task = {"explore": "Exploring", "learn": "Learning", "check": "Checking"}[goal.job]
        options.monitor.begin(task, goal.horizon and goal.horizon - experience.cost)

    def look(self, now: float) -> None:
        experience, states = self._experience, len(self._experience.known)
        if states > self._states:
            self._states, self._new_in_a_row = states, self._new_in_a_row + 1
            if self._new_in_a_row == _NEVER_REPEATS:
                self._warn()
        elif self._new_in_a_row < _NEVER_REPEATS:  # past that, the warning has been given
            self._new_in_a_row = 0
        if now >= self._due:
            monitor, self._due = self._options.monitor, now + _BETWEEN_REPORTS
            left = counted(experience.pairs - experience.tried, "pair")
            steps = counted(len(experience.moves), "step")
            monitor.status(f"{steps}, {counted(states, 'state')}, {left} left")
            monitor.advance(experience.cost - self._cost)
            self._cost = experience.cost

    def _warn(self) -> None:
        latest = listed(quoted(move[2], 40) for move in self._experience.moves[-2:])
        self._options.note(
            f"Warning: {_NEVER_REPEATS} steps in a row each found a new state, such as {latest}. "
            "A state that holds a counter or a time never repeats: leave that out, or cap it. "
            f"The run stops at the limit of {self._goal.max_states:,} new states (--max-states)."
        )
