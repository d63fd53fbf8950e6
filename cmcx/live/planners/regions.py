"""Working through a map with few lives: finish a region before leaving it, by the best way out."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cmcx.live.planners import RESET_ACTION, Planner
from cmcx.live.planners.chart import Chart
from cmcx.live.planners.cover import cover
from cmcx.live.planners.nearest import Wanted
from cmcx.model.chain import Chain, unknown_chain
from cmcx.model.counts import Pair, frequencies, with_controls, with_counts
from cmcx.optimum.itinerary import best_itinerary

_ATTEMPTS = 50  # at a way out that works only by chance


def _as_chain(chart: Chart) -> Chain:
    """Return the map as a chain that starts where a reset leads."""
    experience = chart.experience
    names = with_controls(unknown_chain((experience.start,), ()), experience.usable)
    return frequencies(*with_counts(names, chart.counts()))


def region_by_region(
    chart: Chart, wanted: Wanted, work: Callable[[Chart, float], Planner[None]]
) -> Planner[None]:
    """Do the work in each region on the best routes, given its share of the pairs still to come."""
    experience, idle = chart.experience, 0
    while True:
        chain, before = _as_chain(chart), experience.cost
        progress = experience.tried, experience.resets
        names = chain.pair_names()
        usable = np.array([control in experience.usable[state] for state, control in names], bool)
        needed = usable & np.array([wanted(*pair) for pair in names], bool)
        left = (experience.reset_terms.limit or 0) - experience.resets if chart.can_reset else 0
        here = chain.state_index[experience.state]
        plan = best_itinerary(chain, usable, needed, here, left)

        exits = {names[pair] for pair in np.flatnonzero(plan.leaves)}
        inside = ~plan.leaves & (plan.region[chain.pair_state] == plan.region[here]) & usable
        share = inside.sum() / max((inside | plan.covered).sum(), 1)
        surprises = experience.pairs, _surprises(chart)
        yield from work(replace(chart, withheld=exits, one_life=True), float(share))
        if (experience.pairs, _surprises(chart)) != surprises:
            continue  # the map has changed, and the best routes may have too

        if plan.way_out is not None:
            region = {
                chain.states[state] for state in np.flatnonzero(plan.region == plan.region[here])
            }
            yield from _leave(chart, region, names[plan.way_out], exits)
        elif (plan.covered & ~inside).any() and chart.can_reset:
            yield RESET_ACTION
        # Each round tries a pair, or moves on along routes that have an end.
        idle = idle + 1 if (experience.tried, experience.resets) == progress else 0
        if experience.cost == before or idle > len(experience.known):
            return


def _surprises(chart: Chart) -> int:
    """Return how many things were seen that the model lacks."""
    experience, count = chart.experience, 0
    for (state, control), seen in experience.tried_pairs():
        count += len(seen.keys() - chart.model.get(state, {}).get(control, {}).keys())
    return count + sum(own != experience.known[state] for state, own in experience.usable.items())


def _leave(chart: Chart, region: set[str], way_out: Pair, exits: set[Pair]) -> Planner[None]:
    """Try the way out, until it has led out or has shown that it no longer does."""
    experience = chart.experience
    tried = sum(experience.seen(*way_out).values())
    by_chance = len(chart.chances(*way_out)) > 1 or experience.varied

    def to_try(state: str, control: str) -> bool:
        attempts = sum(experience.seen(state, control).values()) - tried
        here = (state, control) == way_out and experience.state in region
        return here and attempts < (_ATTEMPTS if by_chance else 1)

    yield from cover(replace(chart, withheld=exits - {way_out}, one_life=True), to_try, seed=0)
