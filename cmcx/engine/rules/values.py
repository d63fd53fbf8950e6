"""The values that lookahead plans on, and the backups that keep them up to date.

A state is backed up only when something that bears on it has changed. Until then it *listens*: for
a fall in the value of a state to which its best pair can lead, and for a rise in that of any state
that it leads to. When it hears of either, it joins a queue.
"""

from typing import NamedTuple

import numpy as np

from cmcx.engine.choices import TAG, Choices, place_of, span, state_of
from cmcx.engine.jit import at, bits_of, float_of, inlined, seldom, unsigned, wide
from cmcx.engine.memory import NONE, Records, Sizes
from cmcx.engine.rules.outlooks import NOWHERE, Outlooks, best_outlook, blank_outlooks
from cmcx.model.arrays import Ints

_BACKUP_COST = 4  # in looks at a pair or an outcome, apart from the state's pairs

# What a state listens for is a word with a bit for each such target. Some states share a bit, which
# only costs a needless backup. A rise sets every bit.
DEAF = 0  # while it is in the queue, or has not been met
_RISES_ONLY, _EVERY_BIT = -(2**63), -1

_SPREAD = np.dtype(  # of a pair; where it has several targets, its `own` is worked out from this
    [
        ("gain", "f8"),
        ("weight", "f8"),  # for each count of an outcome
        ("moves", "i4"),  # the head of the list of its outcomes that leave the state
        ("next", "i4"),  # of the state's pairs with several targets
    ]
)
_LINK = np.dtype(  # of an outcome
    [
        ("count", "u4"),
        ("target", "u4"),
        ("next_move", "i4"),  # of the same pair
        ("source", "u4"),
        ("next_inbound", "i8"),  # into the same target, from another state
    ]
)
_STATE = np.dtype(
    [
        ("listens", "i8"),
        ("behind", "u4"),  # the next state in the queue
        ("best", "u4"),  # its best pair
        ("low", "i8"),  # a band round its value as it was last passed on, in a double's bits...
        ("width", "u8"),  # ...which are in the same order, and quicker to compare
        ("top", "f8"),  # the best value among the states that it leads to
        ("inbound", "i8"),  # the head of a list of outcomes that enter it, one from each state
        ("spreads", "i4"),  # the head of the list of its pairs with several targets
        ("starts", "u4"),  # the lives that began here
        ("bit", "i8"),  # by which others listen for it; 0 until the agent has been here
    ]
)
_STATUS = np.dtype(
    [
        ("front", "i8"),  # of the queue
        ("back", "i8"),
        ("met", "i8"),  # how many states the agent has been in
        ("start_total", "f8"),  # of the value of each life's first state
        ("reset_share", "f8"),  # of that total, which a reset is worth now
        ("pseudo_count", "f8"),
    ]
)


class Values(NamedTuple):
    tolerance: float  # the relative change in a value that is passed on
    outlooks: Outlooks
    listens: Ints  # of each pair, what its state listens for while it is the best
    states: Records
    spreads: Records
    links: Records
    met: Ints  # the states that the agent has been in
    status: Records  # one record


def blank_values(sizes: Sizes, tolerance: float, hopeful: bool) -> Values:
    states, status = np.zeros(sizes.states, _STATE), np.zeros(1, _STATUS)
    spreads, links = np.zeros(sizes.pairs, _SPREAD), np.zeros(sizes.outcomes, _LINK)
    states["inbound"] = states["spreads"] = spreads["moves"] = status["front"] = NONE
    outlooks, listens = blank_outlooks(sizes, hopeful), np.full(sizes.pairs, _RISES_ONLY)
    met = np.zeros(sizes.states, np.uint32)
    return Values(tolerance, outlooks, listens, states, spreads, links, met, status)


@inlined
def value_of(values: Values, state: int) -> float:
    return at(values.outlooks.worth, state + 1)


@inlined
def reset_value(values: Values) -> float:
    """Return what a reset is worth, which is a floor under every value."""
    return values.status[0]["reset_share"] * values.status[0]["start_total"]


@inlined
def _bit(state: int) -> int:
    """Return the state's bit. Fibonacci hashing keeps apart neighbours on a grid of any width."""
    return 1 << wide((unsigned(state) * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(58))


@inlined
def meet(values: Values, state: int) -> None:
    """Put the state on the list of those that the agent has been in."""
    status, record = values.status[0], at(values.states, state)
    if not record["bit"]:
        record["bit"], record["listens"], values.met[status["met"]] = (
            _bit(state),
            _RISES_ONLY,
            state,
        )
        status["met"] += 1
        enqueue(values, state, True)


@inlined
def add_move(values: Values, choices: Choices, pair: int, outcome: int, target: int) -> None:
    """Link an outcome that leaves its state, and has just been seen for the first time."""
    source, link, entered = (
        state_of(choices, pair),
        at(values.links, outcome),
        values.states[target],
    )
    meet(values, target)
    other, end = span(choices, source)
    while other < end and at(values.outlooks.target, other) != target + 1:
        other += 1
    if other == end:
        link["source"], link["next_inbound"], entered["inbound"] = (
            source,
            entered["inbound"],
            outcome,
        )

    targets, spread = values.outlooks.target, at(values.spreads, pair)
    values.listens[pair] |= entered["bit"]
    if spread["moves"] == NONE:
        targets[pair] = target + 1
    elif targets[pair] != NOWHERE:
        record = at(values.states, source)
        targets[pair], spread["next"], record["spreads"] = NOWHERE, record["spreads"], pair
    link["target"], link["next_move"], spread["moves"] = target + 1, spread["moves"], outcome


@inlined
def enqueue(values: Values, state: int, first: bool) -> None:
    """Add a state that is listening to the queue, at its front or its back."""
    status, record = values.status[0], at(values.states, state)
    if record["listens"] == DEAF:
        return
    record["listens"], record["behind"] = DEAF, status["front"]
    if status["front"] == NONE:
        status["front"] = status["back"] = state
    elif first:
        status["front"] = state
    else:
        at(values.states, status["back"])["behind"], status["back"] = state, state


@inlined
def work_through_queue(values: Values, choices: Choices, credit: int) -> int:
    """Back up the states in the queue while there is credit, and return what is left of that."""
    status = values.status[0]
    state, back, floor = status["front"], status["back"], reset_value(values)
    while credit > 0 and state != NONE:
        back, credit, floor = _back_up(values, choices, state, back, credit, floor)
        if state == back:
            state = wide(NONE)
            break
        state = wide(at(values.states, state)["behind"])
    status["front"], status["back"] = state, back
    return credit


@inlined
def back_up_now(values: Values, choices: Choices, state: int, credit: int) -> int:
    """Back up a state out of turn, and return the credit that is left."""
    status, record = values.status[0], at(values.states, state)
    waiting, empty = record["listens"] == DEAF, status["front"] == NONE
    back = state if empty else status["back"]  # with no queue, those it wakes line up behind it
    status["back"], credit, _ = _back_up(values, choices, state, back, credit, reset_value(values))
    if empty and status["back"] != state:
        status["front"] = record["behind"]
    if waiting:
        record["listens"] = DEAF
    return credit


@inlined
def _back_up(
    values: Values, choices: Choices, state: int, back: int, credit: int, floor: float
) -> tuple[int, int, float]:
    """Work out the state's value, and queue behind `back` the states that a change affects.

    The last three arguments are returned as they then stand, which keeps them in registers.
    """
    record, (first, end), top = at(values.states, state), span(choices, state), 0.0
    credit -= _BACKUP_COST + end - first
    if seldom(record["spreads"] != NONE):
        top, credit = _sum_spreads(values, record["spreads"], floor, credit)
    best, highest = best_outlook(values.outlooks, choices, state, floor, record["top"])
    if seldom(best < 0):  # every pair is withheld
        best = 0
    if values.outlooks.hope is not None:
        record["top"] = max(top, highest, floor if highest else 0.0)
    value, pair = float_of(best & ~TAG), first + place_of(best)
    record["best"], record["listens"] = pair, at(values.listens, pair)
    if seldom(record["starts"] != 0):
        values.status[0]["start_total"] += record["starts"] * (value - value_of(values, state))
        floor = reset_value(values)
    values.outlooks.worth[unsigned(state + 1)] = value

    if unsigned((best & ~TAG) - record["low"]) > record["width"]:
        news, outcome = record["bit"] | (_EVERY_BIT * (best > record["low"])), record["inbound"]
        low = bits_of(value * (1 - values.tolerance))
        record["low"], record["width"] = low, bits_of(value * (1 + values.tolerance)) - low
        while outcome != NONE:  # with no branch on who hears, which would be mispredicted
            link = at(values.links, outcome)
            source = wide(link["source"])
            listens = at(values.states, source)["listens"]
            hears = listens & news != 0
            at(values.states, back)["behind"] = source
            at(values.states, source)["listens"] = DEAF if hears else listens
            back, outcome, credit = source if hears else back, link["next_inbound"], credit - 1
    return back, credit, floor


@inlined
def _sum_spreads(values: Values, head: int, floor: float, credit: int) -> tuple[float, int]:
    """Fold the targets' values into each listed pair's own. Return the best one, and the credit."""
    pair, top, pseudo_count = wide(head), 0.0, values.status[0]["pseudo_count"]
    while pair != NONE:
        spread = at(values.spreads, pair)
        onward, move = 0.0, wide(spread["moves"])
        while move != NONE:
            link = at(values.links, move)
            value = max(at(values.outlooks.worth, link["target"]), floor)
            onward += (link["count"] + pseudo_count) * value
            top, move, credit = max(top, value), wide(link["next_move"]), credit - 1
        values.outlooks.own[unsigned(pair)] = spread["gain"] + spread["weight"] * onward
        pair = wide(spread["next"])
    return top, credit
