"""Withholding pairs, and opening them again when their period comes."""

from cmcx.engine import lookahead
from cmcx.engine.agent import LOOKAHEAD, NEVER, NONE, WITHHELD, Agent, span
from cmcx.engine.jit import at, inlined, kernel, wide
from cmcx.model.arrays import Ints


@kernel
def restrict(agent: Agent, pairs: Ints, until: Ints, offset: int) -> None:
    """Withhold `offset + pairs`. Where a pair is named twice, the later time holds."""
    plan = agent.plan[0]
    for index in range(len(pairs)):
        record = at(agent.pairs, offset + pairs[index])
        record["until"] = max(record["until"], until[index])
        if record["key"] >= 0:
            record["key"] |= WITHHELD
            record["next_withheld"], plan["withheld"] = plan["withheld"], offset + pairs[index]
    for index in range(len(pairs)):
        _release_soonest(agent, wide(at(agent.pairs, offset + pairs[index])["state"]))
    plan["opening"] = 0


@inlined
def _release_soonest(agent: Agent, state: int) -> None:
    """Where all of a state's controls are withheld, those that open soonest are allowed."""
    first, end = span(agent, state)
    soonest, pair = NEVER, first
    while pair < end and soonest:
        soonest, pair = min(soonest, at(agent.pairs, pair)["until"]), pair + 1
    if 0 < soonest < NEVER:
        for pair in range(first, end):
            if at(agent.pairs, pair)["until"] == soonest:
                at(agent.pairs, pair)["until"] = 0


@inlined
def open_due(agent: Agent, rule: int, period: int) -> None:
    plan = agent.plan[0]
    pair, plan["withheld"], plan["opening"] = plan["withheld"], NONE, NEVER
    while pair != NONE:
        record = at(agent.pairs, pair)
        following = record["next_withheld"]
        if record["until"] > period:
            record["next_withheld"], plan["withheld"] = plan["withheld"], pair
            plan["opening"] = min(plan["opening"], record["until"])
        else:
            record["key"] &= ~WITHHELD
            if rule == LOOKAHEAD:
                lookahead.enqueue(agent, wide(record["state"]), True)
        pair = following
