"""What an agent may choose: each state's pairs, which of them are withheld, and resets.

Each pair has a *key*: the bits of its score, with the lowest 24 replaced by its rank among ties
and its place in its state, and the sign bit set while it is withheld. So one integer maximum
picks the best allowed score, breaks the tie and names the winner, with no branch to mispredict.
"""

from typing import NamedTuple

import numpy as np

from cmcx import limits
from cmcx.engine.jit import at, bits_of, float_of, inlined, kernel, unsigned, wide
from cmcx.engine.memory import NONE, Records, Sizes
from cmcx.model.arrays import Floats, Ints
from cmcx.model.resets import Resets

NEVER = 2**32 - 1  # the `until` of a control that does not exist
ENDLESS = 2**31  # the horizon of a run that has none

_PLACE = limits.CONTROLS_PER_STATE - 1
TAG = limits.CONTROLS_PER_STATE**2 - 1
_WITHHELD = -(2**63)
_SCORE = ~(TAG | _WITHHELD)

# A reset that comes sooner than an even share of limited resets allows is valued at this share of
# its worth. It is then taken only from a dead end, and not for a small advantage.
_EARLY_RESET = 0.25

_SPAN = np.dtype([("first", "u4"), ("end", "u4")])
_PAIR = np.dtype([("state", "u4"), ("until", "u4")])
_STATUS = np.dtype(
    [
        ("withheld", "i8"),  # the head of the list of withheld pairs
        ("opening", "i8"),  # the next period in which to look through that list
        ("horizon", "i8"),
        ("reset_cost", "i8"),
        ("reset_limit", "i8"),
        ("resets", "i8"),  # so far
        ("start", "i8"),  # where the latest life began
        ("starts_vary", "i8"),  # whether lives have begun in different states
    ]
)


class Choices(NamedTuple):
    spans: Records  # of each state, its range of pairs
    keys: Ints
    pairs: Records
    next_withheld: Ints  # of each withheld pair
    status: Records  # one record


def blank_choices(sizes: Sizes, horizon: int, resets: Resets) -> Choices:
    """Return room for choices. No state has any until `add_pairs` gives it some."""
    status = np.zeros(1, _STATUS)
    status["withheld"] = status["start"] = NONE
    status["horizon"], status["reset_cost"] = horizon, resets.cost
    status["reset_limit"] = ENDLESS if resets.limit is None else min(resets.limit, ENDLESS)
    spans, pairs = np.zeros(sizes.states, _SPAN), np.zeros(sizes.pairs, _PAIR)
    keys, next_withheld = np.zeros(sizes.pairs, np.int64), np.zeros(sizes.pairs, np.int32)
    return Choices(spans, keys, pairs, next_withheld, status)


@inlined
def _tag(rank: int, place: int) -> int:
    return (_PLACE - rank) * (_PLACE + 1) + place


@inlined
def add_pairs(choices: Choices, state: int, first: int, end: int) -> None:
    """Give a state the pairs from `first` to `end` − 1, of which the earlier win ties."""
    own = at(choices.spans, state)
    own["first"], own["end"] = first, end
    for pair in range(first, end):
        choices.keys[pair], choices.pairs[pair]["state"] = _tag(pair - first, pair - first), state


@inlined
def span(choices: Choices, state: int) -> tuple[int, int]:
    """Return the state's first pair, and the one after its last."""
    own = at(choices.spans, state)
    return wide(own["first"]), wide(own["end"])


@inlined
def state_of(choices: Choices, pair: int) -> int:
    return wide(at(choices.pairs, pair)["state"])


@inlined
def highest_key(choices: Choices, first: int, end: int) -> int:
    """Return the highest key in a state's span. It is negative only if every pair is withheld."""
    keys, pair = choices.keys, first
    best = at(keys, pair)
    if pair + 4 <= end:  # setting up a loop costs more than four comparisons do
        last_two = max(at(keys, pair + 2), at(keys, pair + 3))
        best, pair = max(best, at(keys, pair + 1), last_two), pair + 3
    pair += 1
    # The second test always holds, but it keeps the compiler from a slow vectorisation.
    while pair < end and state_of(choices, pair) == state_of(choices, first):
        best, pair = max(best, at(keys, pair)), pair + 1
    return best


@inlined
def best_pair(choices: Choices, state: int) -> int:
    """Return the allowed pair with the highest score, or the favourite among equals."""
    first, end = span(choices, state)
    return first + place_of(highest_key(choices, first, end))


@inlined
def best_score(choices: Choices, state: int) -> float:
    """Return the highest score of an allowed pair, or 0 if there is none."""
    first, end = span(choices, state)
    return score_of(max(highest_key(choices, first, end), 0))


@inlined
def set_score(choices: Choices, pair: int, score: float) -> None:
    choices.keys[unsigned(pair)] = (bits_of(score) & _SCORE) | (at(choices.keys, pair) & ~_SCORE)


@inlined
def place_of(key: int) -> int:
    """Return the place of a key's pair within its state."""
    return key & _PLACE


@inlined
def score_of(key: int) -> float:
    """Return a key's score, to 28 bits. Sums of those are exact, so equal walks tie exactly."""
    return float_of(key & _SCORE)


def rounded(scores: Floats) -> Floats:
    """Return the scores as keys would hold them."""
    return (scores.view(np.int64) & _SCORE).view(np.float64)


@inlined
def demote(choices: Choices, pair: int) -> None:
    """Lower the pair's score by the least amount that a key can hold."""
    choices.keys[unsigned(pair)] -= TAG + 1


@inlined
def demotions(choices: Choices, pair: int, score: float) -> int:
    """Return how often the pair has been demoted since it had this score."""
    return ((bits_of(score) & _SCORE) - (at(choices.keys, pair) & _SCORE)) // (TAG + 1)


@inlined
def is_withheld(choices: Choices, pair: int) -> bool:
    return at(choices.keys, pair) < 0


@kernel
def prefer(choices: Choices, rank: Ints, offset: int) -> None:
    """Rank the pairs from `offset` on. Within a state, rank 0 wins ties."""
    for index in range(len(rank)):
        key = at(choices.keys, offset + index)
        choices.keys[unsigned(offset + index)] = (key & ~TAG) | _tag(
            wide(rank[index]), key & _PLACE
        )


@kernel
def restrict(choices: Choices, pairs: Ints, until: Ints, offset: int) -> None:
    """Withhold `offset + pairs`. Where a pair is named twice, the later time holds."""
    status = choices.status[0]
    for index in range(len(pairs)):
        pair = offset + pairs[index]
        record = at(choices.pairs, pair)
        record["until"] = max(record["until"], until[index])
        if not is_withheld(choices, pair):
            choices.keys[pair] |= _WITHHELD
            choices.next_withheld[pair], status["withheld"] = status["withheld"], pair
    for index in range(len(pairs)):
        _release_soonest(choices, state_of(choices, offset + pairs[index]))
    status["opening"] = 0


@inlined
def _release_soonest(choices: Choices, state: int) -> None:
    """Where all of a state's controls are withheld, allow those that open soonest."""
    first, end = span(choices, state)
    soonest, pair = wide(NEVER), first
    while pair < end and soonest:
        soonest, pair = min(soonest, wide(at(choices.pairs, pair)["until"])), pair + 1
    if 0 < soonest < NEVER:
        for pair in range(first, end):
            if at(choices.pairs, pair)["until"] == soonest:
                at(choices.pairs, pair)["until"] = 0


@inlined
def open_if_due(choices: Choices, pair: int, period: int) -> bool:
    """Allow a withheld pair if its time has come, and otherwise put it back on the list."""
    status, record = choices.status[0], at(choices.pairs, pair)
    if record["until"] <= period:
        choices.keys[pair] &= ~_WITHHELD
        return True
    choices.next_withheld[pair], status["withheld"] = status["withheld"], pair
    status["opening"] = min(status["opening"], wide(record["until"]))
    return False


@inlined
def reset_worth(choices: Choices, period: int) -> float:
    """Return the share of its value that a rule should give a reset now: 0 if it cannot reset."""
    status = choices.status[0]
    limit, horizon = status["reset_limit"], status["horizon"]
    if status["resets"] >= limit or period + status["reset_cost"] > horizon:
        return 0.0
    if limit == ENDLESS or (status["resets"] + 1) * horizon <= (limit + 1) * period:
        return 1.0
    return _EARLY_RESET


@inlined
def reset_moves(choices: Choices, state: int) -> bool:
    """Say whether a reset could lead anywhere but here."""
    status = choices.status[0]
    return state != status["start"] or status["starts_vary"] != 0


@inlined
def note_life(choices: Choices, state: int, by_reset: bool) -> None:
    """Record that a life has begun in this state."""
    status = choices.status[0]
    if status["start"] != NONE and status["start"] != state:
        status["starts_vary"] = 1
    status["start"] = state
    if by_reset:
        status["resets"] += 1
