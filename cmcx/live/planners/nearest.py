"""Finding the way to the nearest state that has work left, on a map with no chance in it.

This is Adaptive A* (Koenig and Likhachev, 2005). Work only ever runs out, so distances to it only
grow, and what one search learns of them still bounds the next. Without that, each search from the
start would cross all the finished states again.
"""

from collections.abc import Callable
from dataclasses import dataclass
from heapq import heappop, heappush

from cmcx.live.planners.chart import Chart

Wanted = Callable[[str, str], bool]  # whether a pair needs a try; it changes only with a try of it


@dataclass(slots=True, eq=False)
class Site:
    """What is kept of one state, so that a step seldom has to ask the chart."""

    state: str
    work: list[str]  # the controls that are still wanted
    usable: tuple[str, ...] | None = None  # the state's controls when that was worked out
    exits: "list[tuple[str, Site]] | None" = None  # found when a search first passes
    at_least: int = 1  # steps from here to work, once there is none here


Route = list[tuple[str | None, Site]]  # each control, or none for a reset, and where it should lead
_Arrival = tuple[Site | None, str | None, int]  # the site before, the control, and the cost so far


class Navigator:
    def __init__(self, chart: Chart, wanted: Wanted) -> None:
        self._chart, self._wanted, self._usable = chart, wanted, chart.experience.usable
        self._sites: dict[str, Site] = {}
        self._left = 0  # how many pairs are wanted, in reach or not
        for state in self._usable:
            self.site(state)

    def site(self, state: str) -> Site:
        """Return the state's site, brought up to date if its controls have changed."""
        site = self._sites.get(state)
        if site is None:
            site = self._sites[state] = Site(state, [])
        if site.usable != self._usable[state]:
            self.survey(site)
        return site

    def survey(self, site: Site) -> None:
        """Take in that the site's controls, or where they lead, are not as they were."""
        state, wanted = site.state, self._wanted
        work = [control for control in self._chart.controls(state) if wanted(state, control)]
        self._left += len(work) - len(site.work)
        site.work, site.usable, site.exits = work, self._usable[state], None

    def tick_off(self, site: Site, control: str) -> None:
        """Take in a try of one of the site's wanted controls."""
        if not self._wanted(site.state, control):
            site.work.remove(control)
            self._left -= 1

    def route(self) -> Route:
        """Return the cheapest way to work, last step first. Limited resets are a last resort."""
        if not self._left:
            return []
        experience = self._chart.experience
        here = [] if experience.ended else [(experience.state, 0)]
        start = [(experience.start, experience.reset_terms.cost)] if self._chart.can_reset else []
        if experience.reset_terms.limit is None:
            return self._search(here + start)
        return self._search(here) or self._search(start)

    def _search(self, origins: list[tuple[str, int]]) -> Route:
        """Search from these states, each at its cost. One that has a cost is reached by a reset."""
        # Of equally promising sites the farthest comes first, which heads straight for the work.
        frontier: list[tuple[int, int, int, Site, Site | None, str | None]] = []
        for order, (state, cost) in enumerate(origins):
            site = self._sites[state]
            promise = cost if site.work else cost + site.at_least
            heappush(frontier, (promise, -cost, order, site, None, None))
        order, sites = len(origins), self._sites
        came: dict[Site, _Arrival] = {}
        while frontier:
            _, negated, _, site, before, control = heappop(frontier)
            if site in came:
                continue
            came[site], cost = (before, control, -negated), 1 - negated
            if site.work:
                return _arrive(site, came)
            if site.exits is None:
                site.exits = [(own, sites[to]) for own, to in self._chart.exits(site.state)]
            for control, target in site.exits:
                if target.work:  # nothing is nearer: this site promised at least one more step
                    came[target] = site, control, cost
                    return _arrive(target, came)
                if target not in came:
                    order += 1
                    promise = cost + target.at_least
                    heappush(frontier, (promise, -cost, order, target, site, control))
        return []


def _arrive(site: Site, came: dict[Site, _Arrival]) -> Route:
    """Note how far from work the sites that were passed must be, and return the way to this one."""
    distance = came[site][2]
    for passed, (_, _, cost) in came.items():
        if cost < distance:
            passed.at_least = distance - cost
    route: Route = []
    before, control, cost = came[site]
    while before is not None:
        route.append((control, site))
        site = before
        before, control, cost = came[site]
    return [*route, (None, site)] if cost else route
