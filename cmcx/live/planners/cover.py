"""Trying pairs once each, in as few steps as can be done without knowing where they lead."""

from cmcx.live.experience import Experience
from cmcx.live.planners import Planner, action_of
from cmcx.live.planners.chart import Chart
from cmcx.live.planners.habits import Habits
from cmcx.live.planners.nearest import Navigator, Route, Site, Wanted
from cmcx.live.planners.spot_checks import SpotChecks
from cmcx.live.planners.steering import steer


def cover(chart: Chart, wanted: Wanted, seed: int, spot_checks: int = 0) -> Planner[None]:
    """Try each wanted pair that can be reached, going always to the nearest.

    On the way, up to `spot_checks` steps go to looking for hidden state.
    """
    if not (chart.experience.varied or chart.by_chance):
        yield from _cover_while_certain(chart, wanted, seed, spot_checks)
    if chart.experience.varied or chart.by_chance:
        yield from steer(chart, lambda state, control: float(wanted(state, control)))


def _cover_while_certain(
    chart: Chart, wanted: Wanted, seed: int, spot_checks: int
) -> Planner[None]:
    """Go on until no wanted pair is in reach, or some move has had two results."""
    experience, navigator, route = chart.experience, Navigator(chart, wanted), Route()
    second_tries, habits = SpotChecks(experience, spot_checks, seed), None
    while not experience.varied:
        site = navigator.site(experience.state)
        if route and site.exits is None:  # its controls have changed since the route was found
            route = []
        working = site.work and not route and not experience.ended
        if not working and not route and not (route := navigator.route()):
            return
        if second_tries.left and (working or route[-1][0]) and (again := second_tries.due()):
            yield action_of(again)
        elif working:
            habits = habits or Habits(experience, seed)
            control = habits.next_control(site.state, site.work)
            yield action_of(control)
            habits.note(site.state, control, experience.state)
            navigator.tick_off(site, control)
        else:
            planned, expected = route.pop()
            yield action_of(planned and _least_used_way(experience, site, expected))
            if experience.ended or experience.state != expected.state:
                route = []
                navigator.survey(site)


def _least_used_way(experience: Experience, site: Site, target: Site) -> str:
    """Return the least tried of the controls that lead to the target, which tests more for free."""
    ways = [control for control, to in site.exits or () if to is target]
    if len(ways) == 1:
        return ways[0]
    return min(ways, key=lambda way: experience.seen(site.state, way).get(target.state, 0))
