"""What a check's verdict rests on: which pairs went untested and why, and what could be missed."""

from collections import Counter

from cmcx.live.changes import ChangeTest
from cmcx.live.experience import Experience
from cmcx.live.plan import LivePlan
from cmcx.live.reference import Reference
from cmcx.model.change import Change
from cmcx.model.counts import Pair
from cmcx.model.intervals import evidence_needed, margin
from cmcx.optimum.tour import triable_pairs
from cmcx.runs.summary import CheckFacts, Stop

_CUT_SHORT: dict[Stop | None, str] = {
    "horizon": "the horizon came first",
    "closed": "the run was closed first",
    "limit": "the run reached its limit on states",
}


def judge(
    plan: LivePlan, experience: Experience, changes: list[Change], stopped: Stop | None
) -> tuple[CheckFacts, list[tuple[str, str, str]]]:
    """Return a check's facts, and (state, control, why) for each of the model's untested pairs."""
    reference = plan.reference
    assert reference is not None
    chain, changed = reference.chain, {(change.state, change.control) for change in changes}
    terminal, triable = {chain.states[state] for state in chain.terminal}, triable_pairs(chain)
    tested: list[Pair] = []
    unreached = 0
    untested = []
    for number, pair in enumerate(chain.pair_names()):
        if not reference.of(*pair):
            untested.append((*pair, "the model's own run made no try"))
        elif experience.seen(*pair) or pair in changed:
            tested.append(pair)
        elif pair[0] in terminal or experience.lacks(*pair):
            untested.append((*pair, "the life ends there"))
        elif not triable[number]:
            untested.append((*pair, "the model has no way there"))
        else:
            unreached += 1
            untested.append((*pair, _why_unreached(experience, stopped, bool(changes))))

    agreeing = [pair for pair in tested if pair not in changed]
    doubt = None if changes else _doubt(reference, experience, tested, unreached)
    facts: CheckFacts = {
        "passed": not changes and not doubt,
        "doubt": doubt,
        "model": plan.goal.model or "",
        "estimated": reference.counts is not None,
        "pairs": chain.pairs,
        "tested": len(tested),
        "untested": dict(Counter(why for _, _, why in untested)),
        "fewest_tries": min((sum(experience.seen(*p).values()) for p in agreeing), default=0),
        "drift": _largest_drift(reference, experience, agreeing),
        "surprises": [
            list(pair)
            for pair in agreeing
            if not experience.seen(*pair).keys() <= reference.of(*pair).keys()
        ],
        "replays": [change.replay for change in changes],
    }
    return facts, untested


def _doubt(
    reference: Reference, experience: Experience, tested: list[Pair], unreached: int
) -> str | None:
    """Return why a check that found no difference is no pass either, if it is not."""
    if not tested:
        return "nothing was tested"
    if unreached and not experience.starts.keys() <= reference.starts:
        return "lives began elsewhere than the model's do, and left pairs out of reach"
    test = ChangeTest(reference)
    if not reference.has_chance and any(test.streak(p, experience.seen(*p)) for p in tested):
        return "a pair never did what the model expects, and had too few tries to rule out chance"
    return None


def _why_unreached(experience: Experience, stopped: Stop | None, changed: bool) -> str:
    if stopped in _CUT_SHORT:
        return _CUT_SHORT[stopped]
    if experience.done:
        return "the system ended the run first"
    if not experience.can_reset:
        return "more resets are needed"
    return "a difference bars the way" if changed else "no way there turned up"


def _largest_drift(reference: Reference, experience: Experience, pairs: list[Pair]) -> float | None:
    """Return the most that a chance could be off unnoticed, with an estimate's own margin."""
    test, needed, largest = ChangeTest(reference), evidence_needed(len(reference.earlier)), None
    for pair in pairs:
        drift = test.hidden_drift(pair, experience.seen(*pair))
        if not reference.exact:
            drift += margin(reference.earlier[pair].values(), needed)
        largest = max(largest or 0.0, min(drift, 1.0))
    return largest
