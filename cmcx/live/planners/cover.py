"""Trying pairs once each, in as few steps as can be done without knowing where they lead."""

import random
from collections import defaultdict
from collections.abc import Callable

from cmcx.live.planners import Action, Planner
from cmcx.live.planners.chart import Chart
from cmcx.live.planners.nearest import Navigator, Route
from cmcx.live.planners.spot_checks import SpotChecks
from cmcx.live.planners.steering import steer

Wanted = Callable[[str, str], bool]  # whether a state and a control still need a try

_JITTER = 1e-3  # breaks ties, so that the order in which controls are listed does not matter


class _Habits:
    """What each control has tended to do, which decides the order of a state's untried pairs.

    The last try in a state should be the one that leaves it for good. So a control that tends to
    stay put goes first. One that tends to undo the control by which the state was first entered
    goes last: that is Tarry's rule for mazes, learned here and not assumed.
    """

    def __init__(self, seed: int) -> None:
        self._random = random.Random(seed)
        self._first_entry: dict[str, tuple[str, str]] = {}  # the state before, and the control
        self._tries: dict[str, int] = defaultdict(int)
        self._stays: dict[str, int] = defaultdict(int)
        # These two are by the control that first entered the state, and then the one tried.
        self._tries_after: dict[tuple[str, str], int] = defaultdict(int)
        self._returns_after: dict[tuple[str, str], int] = defaultdict(int)

    def note(self, state: str, control: str, target: str) -> None:
        """Take in a pair's first try."""
        self._first_entry.setdefault(state, (state, ""))
        self._first_entry.setdefault(target, (state, control))
        self._tries[control] += 1
        if target == state:
            self._stays[control] += 1
            return
        before, entering = self._first_entry[state]
        self._tries_after[entering, control] += 1
        self._returns_after[entering, control] += target == before

    def next_control(self, state: str, controls: list[str]) -> str:
        if len(controls) == 1:
            return controls[0]
        entering = self._first_entry.get(state, (state, ""))[1]

        def lateness(control: str) -> float:
            stays = (self._stays[control] + 1) / (self._tries[control] + 2)
            returns = self._returns_after[entering, control]
            returns_share = returns / (self._tries_after[entering, control] + 1)
            return returns_share - stays + _JITTER * self._random.random()

        return min(controls, key=lateness)


def cover(chart: Chart, wanted: Wanted, seed: int, spot_checks: int = 0) -> Planner[None]:
    """Try each wanted pair that can be reached, going always to the nearest.

    On the way, up to `spot_checks` steps go to looking for hidden state.
    """
    experience, habits = chart.experience, _Habits(seed)
    for (state, control), counts in experience.tried_pairs():
        habits.note(state, control, next(iter(counts)))

    def work(state: str) -> list[str]:
        return [control for control in chart.controls(state) if wanted(state, control)]

    navigator, route = Navigator(chart, lambda state: bool(work(state))), Route()
    second_tries = SpotChecks(experience, spot_checks, seed)
    by_chance = any(len(own) > 1 for pairs in chart.model.values() for own in pairs.values())
    while not (experience.varied or by_chance):
        navigator.forget(experience.state)  # a visit may change its controls, and a step its exits
        if route and route[-1][0] and route[-1][0] not in experience.controls:
            route = []
        controls = [] if route or experience.ended else work(experience.state)
        if not controls and not route:
            route = (navigator.route() or [])[::-1]
            navigator.forget(experience.state)
            if not route:
                return
        if (controls or route[-1][0]) and (again := second_tries.next_control()):
            yield Action(again)
        elif controls:
            yield Action(habits.next_control(experience.state, controls))
            habits.note(*experience.moves[-1])
        else:
            planned, expected = route.pop()
            yield Action(planned and _least_used_way(chart, planned, expected))
            if experience.state != expected:
                route = []
    yield from steer(chart, lambda state, control: float(wanted(state, control)))


def _least_used_way(chart: Chart, control: str, target: str) -> str:
    """Return the least tried of the controls that lead to the target, which tests more for free."""
    experience, state = chart.experience, chart.experience.state
    ways = [own for own, to in chart.exits(state) if to == target] or [control]
    return min(ways, key=lambda own: experience.seen(state, own).get(target, 0))
