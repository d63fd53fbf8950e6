"""What a check's verdict rests on: which pairs went untested and why, and what could be missed."""

from collections import Counter
from dataclasses import replace

import numpy as np

from cmcx.live.changes import ChangeTest, Seen, unsure_pairs
from cmcx.live.experience import Experience
from cmcx.live.plan import LivePlan
from cmcx.live.reference import Reference
from cmcx.model.change import Change
from cmcx.model.counts import Pair, locate_pairs
from cmcx.model.intervals import evidence_needed, margin
from cmcx.optimum.tour import triable_pairs
from cmcx.runs.summary import CheckFacts, Stop

_FEW_RESETS = "more resets are needed"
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
    changed = {(change.state, change.control) for change in changes}
    tried = experience.tried_pairs()
    agreeing = {pair: seen for pair, seen in tried if pair not in changed and reference.of(*pair)}
    unreached = _why_unreached(experience, stopped, bool(changes))
    untested = _untested(reference, experience, [*agreeing, *changed], unreached)
    reasons = Counter(why for _, _, why in untested)
    unsure = unsure_pairs(reference, agreeing.items())
    surprises = [p for p, seen in unsure.items() if not seen.keys() <= reference.of(*p).keys()]
    surprises = [surprises[index] for index in locate_pairs(reference.chain, surprises).argsort()]

    doubt = None
    if not changes:
        doubt = _doubt(
            reference, experience, unsure, unreached in reasons or _FEW_RESETS in reasons
        )
        doubt = doubt if agreeing else "nothing was tested"
    tries = list(map(sum, map(dict.values, agreeing.values())))
    facts: CheckFacts = {
        "passed": not changes and not doubt,
        "doubt": doubt,
        "model": plan.goal.model or "",
        "estimated": reference.counts is not None,
        "pairs": reference.chain.pairs,
        "tested": reference.chain.pairs - len(untested),
        "untested": dict(reasons),
        "fewest_tries": min(tries, default=0),
        "asked_tries": plan.goal.tries,
        "short": sum(own < plan.goal.tries for own in tries),
        "drift": _largest_drift(reference, agreeing, unsure),
        "surprises": [list(pair) for pair in surprises],
        "replays": [change.replay for change in changes],
    }
    return facts, untested


def _untested(
    reference: Reference, experience: Experience, tested: list[Pair], unreached: str
) -> list[tuple[str, str, str]]:
    """Return the model's other pairs, each with its reason. `unreached` is the last resort."""
    chain, rows = reference.chain, []
    terminal = {chain.states[state] for state in chain.terminal}
    is_tested = np.isin(np.arange(chain.pairs), locate_pairs(chain, tested))
    left = np.flatnonzero(~is_tested | (chain.outcomes == 0))
    in_reach = np.ones(chain.pairs, dtype=bool)
    if len(left) and not experience.can_reset and experience.state in chain.state_index:
        in_reach = triable_pairs(replace(chain, start=chain.state_index[experience.state]))
    for number, pair in zip(left.tolist(), chain.pair_names(left), strict=True):
        if not reference.of(*pair):
            why = "the model's own run made no try"
        elif pair[0] in terminal or experience.lacks(*pair):
            why = "the life ends there"
        elif not reference.triable[number]:
            why = "the model has no way there"
        else:
            why = unreached if in_reach[number] else _FEW_RESETS
        rows.append((*pair, why))
    return rows


def _doubt(
    reference: Reference, experience: Experience, unsure: dict[Pair, Seen], unreached: bool
) -> str | None:
    """Return why a check that found no difference is no pass either, if it is not."""
    if unreached and not experience.starts.keys() <= reference.starts:
        return "lives began elsewhere than the model's do, and left pairs out of reach"
    test = ChangeTest(reference)
    if not reference.has_chance and any(test.streak(*one) for one in unsure.items()):
        return "a pair never did what the model expects, and had too few tries to rule out chance"
    return None


def _why_unreached(experience: Experience, stopped: Stop | None, changed: bool) -> str:
    if stopped in _CUT_SHORT:
        return _CUT_SHORT[stopped]
    if experience.done:
        return "the system ended the run first"
    if not experience.can_reset:
        return _FEW_RESETS
    return "a difference bars the way" if changed else "no way there turned up"


def _largest_drift(
    reference: Reference, agreeing: dict[Pair, Seen], unsure: dict[Pair, Seen]
) -> float | None:
    """Return the most that a chance could be off unnoticed, with an estimate's own margin."""
    test, earlier = ChangeTest(reference), {} if reference.exact else reference.earlier
    needed, largest = evidence_needed(len(earlier)), None
    # The other pairs differ only in their numbers of tries, so one of each kind will do.
    kinds = {
        (*seen.values(), *earlier.get(pair, {}).values()): pair
        for pair, seen in agreeing.items()
        if pair not in unsure
    }
    for pair in *unsure, *kinds.values():
        drift = test.hidden_drift(pair, agreeing[pair])
        if earlier:
            drift += margin(earlier[pair].values(), needed)
        largest = max(largest or 0.0, min(drift, 1.0))
    return largest
