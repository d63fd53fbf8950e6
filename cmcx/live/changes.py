"""Which pairs' observations contradict a model.

The agent decides how often to try a pair from what it has seen, which would mislead a test for a
fixed sample size. So each pair's evidence is a likelihood ratio, which by Ville's inequality ever
reaches 1/δ with chance at most δ, however sampling stops. The level is shared among the pairs.
"""

import math
from collections.abc import Collection, Iterable, Mapping

from cmcx.live.experience import Experience
from cmcx.live.reference import Reference
from cmcx.model.change import Change
from cmcx.model.counts import Pair
from cmcx.model.intervals import LEVEL, evidence_needed, interval, log_mixture

# Once one difference is proven the system has changed, and a learned model's other surprises need
# only so many tries. A coin of any bias misleads for that long under 1.3% of the time.
CONFIRMATIONS = 30
_STREAK_SHARE = 0.8  # of the level; `evidence_needed` spends less than the rest on all the pairs
_NEW_STATES_WITH_PATHS = 10  # a long row of new states would make paths of quadratic total length

Seen = dict[str, int]  # the counts of one pair, by next state


class ChangeTest:
    """The test of single pairs against one model."""

    def __init__(self, reference: Reference) -> None:
        self._reference = reference
        outcomes = reference.chain.outcomes
        if reference.counts is None:  # only the stochastic pairs can raise a false alarm
            self._needed = math.log(max(int((outcomes > 1).sum()), 1) / LEVEL)
        else:
            self._needed = evidence_needed(int((outcomes > 0).sum()))

    def p_value(self, pair: Pair, seen: Seen) -> float:
        """Return the p-value, corrected for all pairs."""
        reference, expected = self._reference, self._reference.of(*pair)
        surprising = not seen.keys() <= expected.keys()
        if not expected:
            return 0.0 if reference.counts is None else 1.0
        if reference.exact and (surprising or len(expected) == 1):
            return 0.0 if surprising else 1.0
        if reference.counts is None:
            return self._corrected(_against_model(expected, seen))
        if len(expected) == 1 and not surprising:
            return 1.0
        p_value = self._corrected(_against_counts(reference.earlier[pair], seen))
        if streak := self.streak(pair, seen):
            chance = _streak_chance(sum(reference.earlier[pair].values()), streak)
            return min(p_value, chance * len(reference.earlier) / _STREAK_SHARE)
        return p_value

    def _corrected(self, evidence: float) -> float:
        return math.exp(min(math.log(LEVEL) + self._needed - evidence, 0.0))

    def streak(self, pair: Pair, seen: Seen) -> int:
        """Return the pair's tries if all had one outcome, which the model lacks. Otherwise 0."""
        expected = self._reference.of(*pair)
        steady = len(seen) == 1 and expected and seen.keys().isdisjoint(expected)
        return sum(seen.values()) if steady else 0

    def hidden_drift(self, pair: Pair, seen: Seen) -> float:
        """Return the largest change in one of the pair's chances that could have been missed."""
        expected, tries = self._reference.of(*pair), sum(seen.values())
        if not tries:
            return 1.0
        if len(expected) == 1 and seen.keys() == expected.keys():
            return 1 - LEVEL ** (1 / tries)  # a larger one shows in that many tries, 19 times in 20
        drift = 0.0
        for target in expected.keys() | seen.keys():
            low, high = interval(seen.get(target, 0), tries, self._needed)
            drift = max(drift, expected.get(target, 0) - low, high - expected.get(target, 0))
        return drift


def _streak_chance(before: int, streak: int) -> float:
    """Bound the chance that an outcome comes `streak` times running, after `before` without it.

    That is Σ pˢ(1 − p)ᵇ over the outcomes, and so at most the largest value of pˢ⁻¹(1 − p)ᵇ.
    """
    likeliest = (streak - 1) / (streak - 1 + before)
    return likeliest ** (streak - 1) * (1 - likeliest) ** before


def _against_model(expected: Mapping[str, float], seen: Seen) -> float:
    """Return the log-ratio of a Dirichlet(½) mixture over the model's outcomes, to the model."""
    by_model = sum(count * math.log(expected[target]) for target, count in seen.items())
    return log_mixture([seen.get(target, 0) for target in expected]) - by_model


def _against_counts(earlier: Seen, seen: Seen) -> float:
    """Return the log-evidence that some outcome's chance differs between two sets of counts.

    That is a mixture for each set, against the one chance p that suits both best. As in
    `intervals.py`, the outcome gets the share p of the error, since outcomes are not known ahead.
    """
    before, now, best = sum(earlier.values()), sum(seen.values()), -math.inf
    for target in earlier.keys() | seen.keys():
        old, new = earlier.get(target, 0), seen.get(target, 0)
        hits, misses = old + new - 1, before + now - old - new
        as_one = sum(count * math.log(count / (hits + misses)) for count in (hits, misses) if count)
        best = max(best, log_mixture((old, before - old)) + log_mixture((new, now - new)) - as_one)
    return best


def unsure_pairs(reference: Reference, tried: Iterable[tuple[Pair, Seen]]) -> dict[Pair, Seen]:
    """Leave out the pairs that only ever did the one thing that the model expects, as most do."""
    sure = reference.sure_targets
    return {pair: seen for pair, seen in tried if len(seen) > 1 or sure.get(pair) not in seen}


def find_changes(
    reference: Reference,
    tried: Iterable[tuple[Pair, Seen]],
    experience: Experience | None = None,
) -> list[Change]:
    """Return the changes in these counts, in the model's order.

    A live run's `experience` also shows the pairs that the system lacks, or has beyond the model.
    """
    test, seen = ChangeTest(reference), unsure_pairs(reference, tried)
    p_values = {pair: test.p_value(pair, counts) for pair, counts in seen.items()}
    if experience:
        p_values = dict.fromkeys(_lacking(reference, experience), 0.0) | p_values
        p_values |= dict.fromkeys(_extra(reference, experience), 0.0)
    changed = [pair for pair, p_value in p_values.items() if p_value <= LEVEL]
    if changed and not reference.has_chance:
        long_streaks = (pair for pair in seen if test.streak(pair, seen[pair]) >= CONFIRMATIONS)
        changed = list(dict.fromkeys([*changed, *long_streaks]))
    states, controls = reference.chain.state_index, reference.chain.control_index
    changed.sort(
        key=lambda pair: (
            not reference.of(*pair),
            states.get(pair[0], len(states)),
            controls.get(pair[1], len(controls)) if pair[0] in states else 0,
        )
    )
    return [
        Change(*pair, reference.of(*pair), counts, sum(counts.values()), p_values[pair])
        for pair in changed
        for counts in [seen.get(pair, {})]
    ]


def worth_a_path(reference: Reference, changes: list[Change]) -> list[Change]:
    """Return the first changes: those in the model's own states, and in a few new ones."""
    new: set[str] = set()
    for index, change in enumerate(changes):
        if change.state not in reference.chain.state_index:
            new.add(change.state)
            if len(new) > _NEW_STATES_WITH_PATHS:
                return changes[:index]
    return changes


def _extra(reference: Reference, experience: Experience) -> list[Pair]:
    """Return the pairs that the system offers, and that the model says cannot exist."""
    offered: dict[str, Collection[str]] = {}
    if reference.counts is None:
        offered |= experience.announced
    if reference.exact:
        terminal = (reference.chain.states[state] for state in reference.chain.terminal)
        going_on = (state for state in terminal if state in experience.visited)
        offered |= {
            state: experience.announced.get(state, experience.listed_controls) for state in going_on
        }
    return [(s, c) for s, controls in offered.items() for c in controls if not reference.of(s, c)]


def _lacking(reference: Reference, experience: Experience) -> list[Pair]:
    """Return the model's pairs that the system lacks, but for a dead end that is simply over."""
    pairs: list[Pair] = []
    unsure = () if reference.counts is None else {*reference.fickle, *experience.fickle}
    for state in (experience.visited | experience.announced.keys()).difference(unsure):
        own = reference.expected.get(state, {})
        if own.keys() <= experience.outcomes.get(state, {}).keys():
            continue
        lacked = [(state, control) for control in own if experience.lacks(state, control)]
        if len(lacked) < len(own) or state not in reference.absorbing:
            pairs += lacked
    return pairs
