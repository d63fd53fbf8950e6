"""Replaying the path to each difference that a check has found."""

from cmcx.live.changes import find_changes, worth_a_path
from cmcx.live.experience import Experience
from cmcx.live.known_paths import KnownPaths
from cmcx.live.planners import Action, Findings, Planner
from cmcx.live.planners.hidden_state import find_witness, known_leads
from cmcx.live.planners.replay import approach
from cmcx.live.reference import Reference
from cmcx.model.change import Change, Replay

_REPLAYS = 3  # that must all show a difference for it to be called repeatable
_ATTEMPTS = 20  # at those replays, where chance can lead a path astray


def replay_changes(
    experience: Experience, reference: Reference, findings: Findings
) -> Planner[None]:
    """Replay the shortest known path to each difference, or a longer one if only that shows it."""
    changes = find_changes(reference, experience.tried_pairs(), experience)
    if not changes:
        return
    known = KnownPaths(experience.starts, experience.tried_pairs())
    by_chance = reference.has_chance or len(experience.starts) > 1
    for change in worth_a_path(reference, changes):
        path = known.through(change.state, change.control)
        if path is None:
            continue
        shown = yield from _replay(experience, change, path, by_chance)
        at_times = bool(change.expected.keys() & experience.seen(*change[:2]).keys())
        if shown and not any(shown) and not by_chance:
            lived = yield from _lived_path(experience, change, known)
            if lived:
                path, at_times = lived, False
                shown = (yield from _replay(experience, change, path, by_chance)) or shown
        if shown:
            verdict: Replay = "repeatable" if all(shown) and not at_times else "flaky"
            findings.replays[change.state, change.control] = path, verdict


def _replay(
    experience: Experience, change: Change, path: list[str], by_chance: bool
) -> Planner[list[bool]]:
    """Return whether the difference showed, for each replay that chance did not lead astray."""
    shown: list[bool] = []
    for _ in range(_ATTEMPTS if by_chance else _REPLAYS):
        if len(shown) == _REPLAYS or not experience.can_reset:
            break
        if (yield from approach(experience, path[:-1], change.state)):
            shown.append((yield from _shows(experience, change)))
        elif not by_chance:
            shown.append(False)
    return shown


def _lived_path(
    experience: Experience, change: Change, known: KnownPaths
) -> Planner[list[str] | None]:
    """Return a path that shows the difference again, cut down from a life that showed it."""
    moves = [(*change[:2], target) for target in change.seen if target not in change.expected]
    found = Findings()
    for move, lived in known_leads(experience, {}, moves[:1]).items():
        yield from find_witness(experience, move, lived, known, found)
    return next(iter(found.witnesses.values()), None)


def _shows(experience: Experience, change: Change) -> Planner[bool]:
    """Say whether the difference shows now, in the state where it was found."""
    offered = change.control in experience.controls
    if not change.expected:  # being offered is the difference, whether or not it may be tried
        named = experience.announced.get(change.state, experience.listed_controls)
        return offered or (change.control in named and not experience.ended)
    if not offered:
        return True
    yield Action(change.control)
    return experience.state not in change.expected
