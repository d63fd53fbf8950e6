"""Which pairs' observations contradict a model.

The agent decides how often to try a pair from what it has seen, which would mislead a test for a
fixed sample size. So each pair's evidence is a likelihood ratio: of a Dirichlet(½) mixture over
the outcomes that the model allows, against the model. By Ville's inequality that ever reaches
m / LEVEL with chance at most LEVEL / m, however sampling stops; m counts the stochastic pairs.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from cmcx.model.chain import Chain
from cmcx.model.counts import Counts
from cmcx.model.structure import absorbing

LEVEL = 0.05  # the chance of any false alarm in a run
_PRIOR = 0.5


@dataclass(frozen=True)
class Change:
    state: str
    control: str
    expected: dict[str, float]  # empty where the model has no such pair
    seen: dict[str, int]  # empty where the pair was never tried, as when the system lacks it
    p_value: float  # corrected for all the pairs; 0 where the model says it cannot happen


def find_changes(
    model: Chain, counts: Counts, available: Mapping[str, Collection[str]]
) -> list[Change]:
    """`available` holds the controls that the system said it has, for the states where it did."""
    seen: dict[tuple[str, str], dict[str, int]] = {}
    for (state, control, target), count in counts.items():
        seen.setdefault((state, control), {})[target] = count
    tests = int((model.outcomes > 1).sum())
    # An absorbing state is how a model says that nothing more can be done there.
    ends = {model.states[state] for state in absorbing(model)}
    available = {state: own for state, own in available.items() if own or state not in ends}
    changes = []
    for pair in range(model.pairs):
        state, control = model.pair_name(pair)
        outcomes = seen.pop((state, control), {})
        if outcomes or control not in available.get(state, (control,)):
            own = range(model.first_transition[pair], model.first_transition[pair + 1])
            chances = {model.states[model.target[t]]: float(model.probability[t]) for t in own}
            expected = {target: chance for target, chance in chances.items() if chance > 0}
            p_value = _p_value(expected, outcomes, tests)
            if p_value <= LEVEL:
                changes.append(Change(state, control, expected, outcomes, p_value))
    modelled = set(map(model.pair_name, range(model.pairs)))
    for offered in ((state, control) for state, own in available.items() for control in own):
        if offered not in modelled:
            seen.setdefault(offered, {})
    return changes + [Change(*pair, {}, outcomes, 0.0) for pair, outcomes in seen.items()]


def _p_value(expected: dict[str, float], seen: dict[str, int], tests: int) -> float:
    if not seen or seen.keys() - expected.keys():
        return 0.0
    if len(expected) == 1:
        return 1.0
    weight = _PRIOR * len(expected)
    log_ratio = math.lgamma(weight) - math.lgamma(weight + sum(seen.values()))
    for target, count in seen.items():
        log_ratio += math.lgamma(count + _PRIOR) - math.lgamma(_PRIOR)
        log_ratio -= count * math.log(expected[target])
    return math.exp(min(math.log(tests) - log_ratio, 0.0))
