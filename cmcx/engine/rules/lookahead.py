"""The lookahead rule takes the best Q = gain + γ·E[V(next)], V being a state's best allowed Q.

The expectation is over the odds that the prior gives for planning. An outcome that was never
seen is taken to be as good as the best that the state is known to lead to. An untried pair is
valued optimistically. A reset is worth γ^cost·E[V(start)], which is a floor under every V.

Values are backed up only where one has changed, from a queue and within a fixed allowance for
each step, so a step costs the same however many states there are.
"""

from typing import Any, NamedTuple, Self

import numpy as np

from cmcx.engine.belief import PriorChoice
from cmcx.engine.belief.counts import Odds
from cmcx.engine.choices import (
    Choices,
    best_score,
    place_of,
    score_of,
    set_score,
    span,
    state_of,
)
from cmcx.engine.jit import at, inlined, unsigned, wide
from cmcx.engine.memory import NONE, Records, Sizes
from cmcx.model.arrays import Floats, Ints

DISCOUNT = 0.95

# Credit is counted in looks at a pair or an outcome. Under a fixed prior, two thirds of this
# already loses half a percent of J on protocols. A prior that learns needs less care, as its gains
# lie further apart.
_CREDIT_PER_STEP, _LEARNED_CREDIT_PER_STEP = 96, 32
_LIVE_CREDIT_PER_STEP = 1000  # a few microseconds
_BACKUP_COST = 4  # of a state, apart from its pairs
_SAVED_STEPS = 64  # so many steps' credit can be saved up for a big change
_SETTLING_SWEEPS = 200  # granted at the start, and when a restriction opens
_USUAL_TRIES = 30  # of a pair, by when its successive gains must still be told apart

# Under a fixed prior an untried pair is valued as if its gain went on for ever. Under one that
# learns, a few tries remove nearly all of it. So much optimism would then send the agent past
# pairs that it knows little of, after one that it can hardly reach.
_LEARNED_OPTIMISM = 3.0

# A steered rule also likes a pair that may well have an outcome that it has not seen, for that
# may be the short way to a reward. Without this, trying every pair of FrozenLake8x8 takes five
# times the steps.
_CURIOSITY, _LIKELY_NEW = 0.3, 0.15

_SEVERAL = 2**32 - 1  # as a target, for a pair that has led to more than one other state

_OUTLOOK = np.dtype(  # of a pair, whose Q is own + weight · V(target) + hope · its state's top
    [
        ("own", "f8"),
        ("weight", "f4"),  # with several targets, for each of their counts
        ("hope", "f4"),
        ("target", "u4"),
        ("moves", "i4"),  # the head of the list of its outcomes that leave the state
    ]
)
_LINK = np.dtype(  # of an outcome that leaves its state
    [
        ("target", "u4"),
        ("count", "u4"),
        ("next_move", "i4"),  # of the same pair
        ("source", "u4"),
        ("next_inbound", "i4"),  # into the same target, from another state
    ]
)
_STATE = np.dtype(
    [
        ("passed_on", "f8"),  # its value, as the states that lead to it last heard
        ("top", "f8"),  # the best value among the states that it leads to
        ("inbound", "i4"),  # the head of a list of outcomes that enter it, one from each state
        ("heads_for", "u4"),  # the target of its best pair
        ("starts", "u4"),  # the lives that began here
        ("queued", "u2"),
        ("met", "u2"),  # whether the agent has been here
    ]
)
_STATUS = np.dtype(
    [
        ("front", "i8"),  # of the queue
        ("back", "i8"),
        ("credit", "i8"),
        ("best", "i8"),  # the pair that `think` found
        ("met", "i8"),  # how many states the agent has been in
        ("turn", "i8"),  # the place among those of the last to be backed up in rotation
        ("lives", "i8"),
        ("start_total", "f8"),  # of the value of each life's first state
        ("reset_discount", "f8"),  # γ^cost
        ("pseudo_count", "f8"),
    ]
)


class Lookahead(NamedTuple):
    tolerance: float  # the relative change in a value that is passed on
    allowance: int  # the credit for each step
    optimism: float  # an untried pair is worth so many times its gain
    rewards: Floats  # if not empty, one for each pair, to seek in place of its gain
    outlooks: Records
    stays: Ints  # of each pair, the tries that did not leave its state
    links: Records
    states: Records
    values: Floats
    ring: Ints  # the queue of states to back up
    met: Ints
    status: Records  # one record

    @classmethod
    def blank(cls, sizes: Sizes, prior: PriorChoice, states: int) -> Self:
        outlooks, records = np.zeros(sizes.pairs, _OUTLOOK), np.zeros(sizes.states, _STATE)
        outlooks["moves"] = records["inbound"] = NONE
        # Successive gains of a pair differ by about 2 / (n + Sα). The tolerance is well below that.
        pseudo_tries = states * prior.alpha if prior.entry.fixed else 0
        return cls(
            (0.1 if prior.entry.fixed else 0.2) / (_USUAL_TRIES + pseudo_tries),
            _CREDIT_PER_STEP if prior.entry.fixed else _LEARNED_CREDIT_PER_STEP,
            1 / (1 - DISCOUNT) if prior.entry.fixed else _LEARNED_OPTIMISM,
            np.zeros(0),
            outlooks,
            np.zeros(sizes.pairs, np.uint32),
            np.zeros(sizes.outcomes, _LINK),
            records,
            np.zeros(sizes.states),
            np.zeros(2 ** sizes.states.bit_length(), np.uint32),
            np.zeros(sizes.states, np.uint32),
            np.zeros(1, _STATUS),
        )

    def steered(self, sizes: Sizes) -> Self:
        """Return this rule with rewards to seek, and more thought for each of its live steps."""
        return self._replace(rewards=np.zeros(sizes.pairs), allowance=_LIVE_CREDIT_PER_STEP)

    @staticmethod
    def work(controls: float) -> tuple[float, float]:
        return 12 + 3 * controls, 1 / 2

    def rate(self, choices: Choices, pair: int, gain: float, odds: Odds) -> None:
        outlook, (weight, pseudo_count, new) = at(self.outlooks, pair), odds
        if len(self.rewards):
            gain = at(self.rewards, pair) + _CURIOSITY * max(new - _LIKELY_NEW, 0.0)
        if weight:
            self.status[0]["pseudo_count"] = pseudo_count
            stays = at(self.stays, pair)
            stay = weight * (stays + pseudo_count) if stays else 0.0
            # Q stands on both sides where the pair can stay put. Solving for it saves many backups.
            repeats = 1 / (1 - DISCOUNT * stay)
            if outlook["target"] != _SEVERAL:
                weight = max(1 - stay - new, 0.0) if outlook["moves"] != NONE else 0.0
            outlook["own"], outlook["weight"] = repeats * gain, repeats * DISCOUNT * weight
            outlook["hope"] = repeats * DISCOUNT * new
        else:
            outlook["own"] = self.optimism * gain
            set_score(choices, pair, outlook["own"])
        state = state_of(choices, pair)
        _enqueue(self, state, at(self.states, state)["met"] != 0)

    def follow(self, choices: Choices, pair: int, outcome: int, target: int) -> None:
        source = state_of(choices, pair)
        if target == source:
            self.stays[unsigned(pair)] += 1
        else:
            at(self.links, outcome)["count"] += 1
            if at(self.links, outcome)["count"] == 1:
                _add_move(self, choices, pair, outcome, target)
        _meet(self, source)
        _hurry(self, source)

    def begin_life(self, state: int) -> None:
        status = self.status[0]
        status["lives"] += 1
        status["start_total"] += at(self.values, state)
        at(self.states, state)["starts"] += 1
        _meet(self, state)
        _hurry(self, state)

    def reconsider(self, state: int) -> None:
        _enqueue(self, state, at(self.states, state)["met"] != 0)

    def think(self, choices: Choices, state: int, reset_worth: float, thoroughly: bool) -> None:
        status, saved = self.status[0], _SAVED_STEPS * self.allowance
        credit = min(status["credit"] + self.allowance, saved)
        if thoroughly:
            credit = saved + _SETTLING_SWEEPS * len(self.outlooks)
            status["reset_discount"] = DISCOUNT ** choices.status[0]["reset_cost"]
        if reset_worth:  # its value bears on every state, so they all get a turn
            status["turn"] = status["turn"] + 1 if status["turn"] + 1 < status["met"] else 0
            _enqueue(self, wide(at(self.met, status["turn"])), True)
        last = False
        while not last:  # this state comes last, whatever the credit
            last, now = credit <= 0 or status["front"] == status["back"], state
            if not last:
                now = _dequeue(self)
            credit -= _back_up(self, choices, now, _reset_value(self, reset_worth))
        status["credit"] = max(credit, -saved)

    def wants_reset(self, choices: Choices, state: int, reset_worth: float) -> bool:
        return _reset_value(self, reset_worth) > at(self.values, state)

    def pick(self, choices: Choices, state: int, period: int, stream: Any) -> int:
        return self.status[0]["best"]


@inlined
def _meet(rule: Lookahead, state: int) -> None:
    """Put the state on the list of those that the agent has been in."""
    status, record = rule.status[0], at(rule.states, state)
    if not record["met"]:
        record["met"], rule.met[status["met"]] = 1, state
        status["met"] += 1


@inlined
def _add_move(rule: Lookahead, choices: Choices, pair: int, outcome: int, target: int) -> None:
    """Link an outcome that has just been seen for the first time."""
    outlook, link, entered = (
        at(rule.outlooks, pair),
        at(rule.links, outcome),
        at(rule.states, target),
    )
    if not entered["met"]:
        rule.values[target] = entered["passed_on"] = best_score(choices, target)
        _meet(rule, target)
    source, linked = state_of(choices, pair), False
    first, end = span(choices, source)
    for other in range(first, end):
        sibling = at(rule.outlooks, other)
        linked |= sibling["moves"] != NONE and sibling["target"] == target
    if not linked:
        link["source"], link["next_inbound"] = source, entered["inbound"]
        entered["inbound"] = outcome
    link["target"], link["next_move"] = target, outlook["moves"]
    outlook["target"] = target if outlook["moves"] == NONE else _SEVERAL
    outlook["moves"] = outcome


@inlined
def _enqueue(rule: Lookahead, state: int, wanted: bool) -> None:
    """Add the state at the back if it is wanted and not there. A branch would be mispredicted."""
    status, record = rule.status[0], at(rule.states, state)
    rule.ring[unsigned(status["back"] & (len(rule.ring) - 1))] = state
    status["back"] += wanted & (record["queued"] == 0)
    record["queued"] |= wanted


@inlined
def _hurry(rule: Lookahead, state: int) -> None:
    """Add the state at the front, if it is not in the queue."""
    status, record = rule.status[0], at(rule.states, state)
    if not record["queued"]:
        status["front"] -= 1
        rule.ring[unsigned(status["front"] & (len(rule.ring) - 1))] = state
        record["queued"] = 1


@inlined
def _dequeue(rule: Lookahead) -> int:
    status = rule.status[0]
    state = wide(at(rule.ring, status["front"] & (len(rule.ring) - 1)))
    status["front"] += 1
    at(rule.states, state)["queued"] = 0
    return state


@inlined
def _reset_value(rule: Lookahead, reset_worth: float) -> float:
    status = rule.status[0]
    if not reset_worth:
        return 0.0
    return reset_worth * status["reset_discount"] * status["start_total"] / status["lives"]


@inlined
def _back_up(rule: Lookahead, choices: Choices, state: int, floor: float) -> int:
    """Work out the state's value, and queue the states that a change affects. Return the cost."""
    status, record, (first, end) = rule.status[0], at(rule.states, state), span(choices, state)
    best, cost, hoped, top = 0, _BACKUP_COST + end - first, record["top"], 0.0
    for pair in range(first, end):
        outlook = at(rule.outlooks, pair)
        if outlook["target"] != _SEVERAL:
            onward = max(at(rule.values, outlook["target"]), floor)
            top = max(top, onward if outlook["weight"] else 0.0)
        else:
            onward, move = 0.0, wide(outlook["moves"])
            while move != NONE:
                link = at(rule.links, move)
                value = max(at(rule.values, link["target"]), floor)
                onward += (link["count"] + status["pseudo_count"]) * value
                top, move, cost = max(top, value), wide(link["next_move"]), cost + 1
        score = outlook["own"] + outlook["weight"] * onward + outlook["hope"] * hoped
        best = max(best, set_score(choices, pair, score))

    value, status["best"] = score_of(best), first + place_of(best)
    record["top"], record["heads_for"] = top, at(rule.outlooks, first + place_of(best))["target"]
    status["start_total"] += record["starts"] * (value - at(rule.values, state))
    rule.values[unsigned(state)] = value
    change = value - record["passed_on"]
    if abs(change) <= rule.tolerance * value:
        return cost
    record["passed_on"], outcome = value, wide(record["inbound"])
    while outcome != NONE:
        link = at(rule.links, outcome)
        heads_for = at(rule.states, link["source"])["heads_for"]
        # A fall in this value matters only to a state whose best pair can lead here.
        affected = (change > 0) | (heads_for == state) | (heads_for == _SEVERAL)
        _enqueue(rule, wide(link["source"]), affected)
        outcome, cost = wide(link["next_inbound"]), cost + 1
    return cost
