"""What `check` does: try every pair, replay the differences, and look for drift."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cmcx.live.changes import CONFIRMATIONS, ChangeTest, find_changes
from cmcx.live.experience import Experience
from cmcx.live.known_paths import KnownPaths
from cmcx.live.plan import LivePlan
from cmcx.live.planners import RESET_ACTION, Action, Findings, Planner
from cmcx.live.planners.chart import Chart
from cmcx.live.planners.cover import Wanted, cover
from cmcx.live.planners.regions import region_by_region
from cmcx.live.planners.replay import approach
from cmcx.live.planners.steering import steer
from cmcx.live.reference import Reference
from cmcx.model.change import Change, Replay
from cmcx.model.intervals import LEVEL
from cmcx.model.resets import ONE_LIFE, RESET
from cmcx.optimum.euler import certain_transitions
from cmcx.optimum.tour import best_tour, triable_pairs
from cmcx.runs.summary import Stop
from cmcx.threads import ThreadPool

_REPLAYS = 3  # that must all show a difference for it to be called repeatable
_ATTEMPTS = 20  # at those replays, where chance can lead a path astray
_BEFORE_REPLAYS = 0.9  # the share of the horizon that goes to drift before paths are replayed
_SHARPNESS = 4  # a pair's need is its hidden drift to this power


def check_pairs(experience: Experience, plan: LivePlan, findings: Findings) -> Planner[Stop]:
    """Test the system against the plan's model."""
    reference, seed, horizon = plan.reference, plan.setup.config.seed, plan.goal.horizon
    assert reference is not None
    chart = Chart(experience, reference.expected)

    def untested(state: str, control: str) -> bool:
        return not experience.seen(state, control) and (
            reference.counts is None or bool(reference.of(state, control))
        )

    if not reference.has_chance:
        yield from _follow_tour(experience, reference)
        yield from _everywhere(chart, untested, lambda part, _: cover(part, untested, seed))
        yield from _confirm_surprises(chart, reference, seed)
        yield from _replay_changes(experience, reference, findings)
        return "stuck" if _any_left(experience, reference, untested) else "covered"

    assert horizon is not None
    need, most = _drift_need(experience, reference), int(_BEFORE_REPLAYS * horizon)

    def look(part: Chart, share: float) -> Planner[None]:
        yield from cover(part, untested, seed)
        yield from steer(part, need, experience.cost + int(share * (most - experience.cost)))

    yield from _everywhere(chart, untested, look)
    yield from _replay_changes(experience, reference, findings)
    yield from steer(chart, need, horizon)
    return "horizon" if experience.cost >= horizon else "stuck"


def _everywhere(
    chart: Chart, untested: Wanted, work: Callable[[Chart, float], Planner[None]]
) -> Planner[None]:
    """Do the work all at once, or with limited resets one region at a time."""
    experience = chart.experience
    if experience.resettable and experience.reset_terms.limit is None:
        yield from work(chart, 1.0)
    else:
        yield from region_by_region(chart, untested, work)


def _any_left(experience: Experience, reference: Reference, untested: Wanted) -> bool:
    """Say whether a pair that the model can reach is untested, and is no difference either."""
    chain = reference.chain
    pairs = chain.pair_names(np.flatnonzero(triable_pairs(chain)))
    return any(untested(*pair) and not experience.lacks(*pair) for pair in pairs)


def _follow_tour(experience: Experience, reference: Reference) -> Planner[None]:
    """Follow the model's best tour from the first step to the first surprise."""
    chain = reference.chain
    if experience.moves or experience.state not in chain.state_index:
        return
    chain = replace(chain, start=chain.state_index[experience.state])
    resets = experience.reset_terms if experience.resettable else ONE_LIFE
    tour = best_tour(chain, resets, ThreadPool())
    targets = chain.target[certain_transitions(chain)] if len(chain.target) else chain.target
    for move in tour.moves.tolist():
        action, expected = RESET_ACTION, chain.start
        if move != RESET:
            action, expected = Action(chain.controls[chain.pair_control[move]]), targets[move]
            if action.control not in experience.controls:
                return
        elif not experience.can_reset:
            return
        yield action
        if experience.state != chain.states[expected]:
            return


def _confirm_surprises(chart: Chart, reference: Reference, seed: int) -> Planner[None]:
    """Repeat the pairs that surprise a learned model, until they rule out chance or show it."""
    experience = chart.experience

    def unconfirmed(state: str, control: str) -> bool:
        seen, expected = experience.seen(state, control), reference.of(state, control)
        surprising = bool(expected) and not seen.keys() <= expected.keys()
        return surprising and len(seen) == 1 and sum(seen.values()) < CONFIRMATIONS

    if not reference.exact:
        yield from cover(chart, unconfirmed, seed)


def _drift_need(experience: Experience, reference: Reference) -> Callable[[str, str], float]:
    """Return each pair's need. It is larger where the counts already stray from the model."""
    test = ChangeTest(reference)

    def need(state: str, control: str) -> float:
        pair, seen = (state, control), experience.seen(state, control)
        if not reference.of(*pair) or (seen and test.p_value(pair, seen, True) <= LEVEL):
            return 0.0  # there is nothing to test, or nothing more to show
        # A few tries rule nothing out, so the second factor is all that tells such pairs apart.
        return test.hidden_drift(pair, seen) ** _SHARPNESS * (1 + 1 / (1 + sum(seen.values())))

    return need


def _replay_changes(
    experience: Experience, reference: Reference, findings: Findings
) -> Planner[None]:
    """Replay the shortest known path to each difference."""
    changes = find_changes(reference, dict(experience.tried_pairs()), experience)
    known = KnownPaths(experience.starts, experience.tried_pairs())
    for change in changes:
        path = known.through(change.state, change.control)
        if path is None:
            continue
        shown: list[bool] = []
        for _ in range(_ATTEMPTS if reference.has_chance else _REPLAYS):
            if len(shown) == _REPLAYS or not experience.can_reset:
                break
            if (yield from approach(experience, path[:-1], change.state)):
                shown.append((yield from _shows(experience, change)))
            elif not reference.has_chance:
                shown.append(False)
        if shown:
            ever_agreed = change.expected.keys() & experience.seen(*change[:2]).keys()
            verdict: Replay = "repeatable" if all(shown) and not ever_agreed else "flaky"
            findings.replays[change.state, change.control] = path, verdict


def _shows(experience: Experience, change: Change) -> Planner[bool]:
    """Say whether the difference shows now, in the state where it was found."""
    offered = change.control in experience.controls
    if not change.expected:  # being offered is the difference, whether or not it may be tried
        return offered or change.control in experience.announced.get(change.state, ())
    if not offered:
        return True
    yield Action(change.control)
    return experience.state not in change.expected
