"""Finding the way to the nearest state that has work left, on a map with no chance in it.

This is Adaptive A* (Koenig and Likhachev, 2005). Work only ever runs out, so distances to it only
grow, and what one search learns of them still bounds the next. Without that, each search from the
start would cross all the finished states again.
"""

import heapq
from collections.abc import Callable

from cmcx.live.planners.chart import Chart

Route = list[tuple[str | None, str]]  # each control, or none for a reset, and where it should lead


class Navigator:
    def __init__(self, chart: Chart, has_work: Callable[[str], bool]) -> None:
        self._chart, self._has_work = chart, has_work
        self._at_least: dict[str, int] = {}  # steps from each state to work
        self._finished: dict[str, tuple[tuple[str, str], ...]] = {}  # exits, where no work is left

    def forget(self, state: str) -> None:
        """Take in that the state's controls, or where they lead, are not as they were."""
        self._finished.pop(state, None)

    def route(self) -> Route | None:
        """Return the cheapest way to work, if there is one. Limited resets are a last resort."""
        experience = self._chart.experience
        here = [] if experience.ended else [(experience.state, 0)]
        start = [(experience.start, experience.reset_terms.cost)] if self._chart.can_reset else []
        if experience.reset_terms.limit is None:
            return self._search(here + start)
        return self._search(here) or self._search(start)

    def _search(self, origins: list[tuple[str, int]]) -> Route | None:
        """Search from these states, each at its cost. One that has a cost is reached by a reset."""
        at_least, came = self._at_least, dict[str, tuple[str | None, str | None]]()
        spent: dict[str, int] = {}
        # Of equally promising states the farthest comes first, which heads straight for the work.
        frontier: list[tuple[int, int, int, str, str | None, str | None]] = [
            (cost + at_least.get(state, 0), -cost, index, state, None, None)
            for index, (state, cost) in enumerate(origins)
        ]
        heapq.heapify(frontier)
        order = len(frontier)
        while frontier:
            _, negated, _, state, before, control = heapq.heappop(frontier)
            if state in spent:
                continue
            spent[state], came[state] = -negated, (before, control)
            exits = self._finished.get(state)
            if exits is None:
                if self._has_work(state):
                    for passed, cost in spent.items():  # none is below its old bound, as in any A*
                        at_least[passed] = spent[state] - cost
                    return _read_back(state, came, spent)
                exits = self._finished[state] = tuple(self._chart.exits(state))
            cost = spent[state] + 1
            for control, target in exits:
                if target not in spent:
                    order += 1
                    promise = cost + at_least.get(target, 0)
                    heapq.heappush(frontier, (promise, -cost, order, target, state, control))
        return None


def _read_back(
    state: str, came: dict[str, tuple[str | None, str | None]], spent: dict[str, int]
) -> Route:
    route: Route = []
    while (before := came[state][0]) is not None:
        route.append((came[state][1], state))
        state = before
    if spent[state]:
        route.append((None, state))
    return route[::-1]
