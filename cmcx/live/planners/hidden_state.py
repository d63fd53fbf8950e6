"""Short paths that show each outcome of a pair, in a system that should be deterministic.

Such a pair means that the state leaves something out. The shortest path to the state may then show
only one outcome. The whole life that first showed another is sure to show it again, and is
shortened by replays.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from cmcx.live.experience import Experience
from cmcx.live.known_paths import KnownPaths
from cmcx.live.planners import Action, Findings, Planner
from cmcx.live.planners.replay import approach
from cmcx.model.counts import Move, Pair

Leads = dict[Move, list[Pair]]  # for each outcome, the pairs of a life that ended in it

# Replays for each outcome that try to cut a loop out of its path. A path that is still too long to
# compare by eye gets more.
_SHORTENINGS, _MORE_SHORTENINGS, _LONG_PATH = 8, 40, 12
_SHORT_LOOP = 3  # steps; a failure does not rule out the other loops of up to this length


def conflicting_moves(experience: Experience) -> list[Move]:
    """Return every outcome of the pairs that have had several."""
    pairs = experience.tried_pairs() if experience.varied else ()
    return [(*pair, target) for pair, counts in pairs if len(counts) > 1 for target in counts]


def lived_paths(steps: Sequence[Move], firsts: Sequence[int], moves: Iterable[Move]) -> Leads:
    """Return the shortest start of a life that ended in each move, given each life's first step."""
    wanted, spans = set(moves), dict[Move, tuple[int, int]]()
    for first, end in pairwise([*firsts, len(steps)]):
        for length, move in enumerate(steps[first:end], 1):
            if move in wanted and (move not in spans or length < spans[move][1]):
                spans[move] = first, length
    return {
        move: [step[:2] for step in steps[first : first + length]]
        for move, (first, length) in spans.items()
    }


def known_leads(experience: Experience, earlier: Leads, moves: list[Move]) -> Leads:
    """Return a life that showed each move, in this run or else in the one before."""
    firsts = [life.first_step for life in experience.lives]
    return earlier | lived_paths(experience.moves, firsts, moves)


def find_witnesses(experience: Experience, earlier: Leads, findings: Findings) -> Planner[None]:
    """Confirm a short path to each conflicting outcome, and to those that the replays bring up."""
    handled = set(findings.witnesses)
    while moves := [move for move in conflicting_moves(experience) if move not in handled]:
        handled.update(moves)
        lived = known_leads(experience, earlier, moves)
        known = KnownPaths(experience.starts, experience.tried_pairs())
        for move in moves:
            yield from find_witness(experience, move, lived.get(move, [move[:2]]), known, findings)


def find_witness(
    experience: Experience, move: Move, lived: list[Pair], known: KnownPaths, findings: Findings
) -> Planner[None]:
    """Add to the findings a short path that shows the move again, if the life's own does."""
    failed: set[tuple[str, ...]] = set()

    def shows(path: list[Pair]) -> Planner[bool]:
        controls = tuple(control for _, control in path)
        if controls in failed or not experience.can_reset:
            return False
        arrived = yield from approach(experience, controls[:-1], move[0])
        if arrived and move[1] in experience.controls:
            yield Action(move[1])
            if experience.state == move[2]:
                findings.witnesses[move] = list(controls)
                return True
        failed.add(controls)
        return False

    for path in _endings(lived, known):
        if (yield from shows(path)):
            break
    else:
        return
    longest = len(path)
    for attempt in range(_SHORTENINGS + _MORE_SHORTENINGS):
        cuts = _without_a_loop(path, longest)
        shorter = next((cut for cut in cuts if tuple(c for _, c in cut) not in failed), None)
        if shorter is None or (attempt >= _SHORTENINGS and len(path) <= _LONG_PATH):
            return
        if (yield from shows(shorter)):
            path = shorter
        else:  # that loop held something needed, and most as long would too
            longest = max((len(path) - len(shorter)) * 2 // 3, _SHORT_LOOP)


def _endings(lived: list[Pair], known: KnownPaths) -> Iterator[list[Pair]]:
    """Yield the life's last 1, 2, 4... steps after a shortest way to them, and then all of it."""
    kept = 1
    while kept <= len(lived):
        way = known.to(lived[-kept][0])
        if way is not None and (kept == 1 or len(way) + kept < len(lived)):
            yield way + lived[-kept:]
        kept *= 2
    yield lived


def _without_a_loop(path: list[Pair], longest: int) -> Iterator[list[Pair]]:
    """Yield the path less a part that returns to its state, the longest such parts first."""
    for length in range(min(longest, len(path) - 1), 0, -1):
        for first in range(len(path) - length):
            if path[first][0] == path[first + length][0]:
                yield path[:first] + path[first + length :]
