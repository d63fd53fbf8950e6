"""The lookahead rule keeps each pair's Q = gain + γ·E[V(next)], V being a state's best allowed Q.

The expectation is over the agent's own observed frequencies, and an untried pair is worth
gain / (1 − γ). A value is backed up only where one changed, from a queue and within a fixed
allowance for each step, so a step costs the same however large the chain is.
"""

from cmcx.engine.agent import (
    DISCOUNT,
    IDLE,
    NONE,
    Agent,
    best_key,
    exact_gain,
    rescored,
    score_of,
)
from cmcx.engine.jit import at, bits_of, inlined, wide

# Credit is counted in updates of a pair or a state.
_CREDIT_PER_STEP = 64
_MOST_CREDIT = 64 * _CREDIT_PER_STEP  # what can be saved up for a big change
_SETTLING_SWEEPS = 200  # granted at the start, and when a restriction opens


@inlined
def enqueue(agent: Agent, state: int, first: bool) -> None:
    plan, record = agent.plan[0], at(agent.states, state)
    if record["behind"] != IDLE:
        return
    record["behind"] = NONE
    if plan["front"] == NONE:
        plan["front"] = plan["back"] = state
    elif first:
        record["behind"], plan["front"] = plan["front"], state
    else:
        at(agent.states, plan["back"])["behind"] = state
        plan["back"] = state


@inlined
def _revalue(agent: Agent, pair: int) -> None:
    record, outlook = at(agent.pairs, pair), at(agent.outlooks, pair)
    record["key"] = rescored(record["key"], outlook["own"] + outlook["weight"] * outlook["onward"])


@inlined
def _back_up(agent: Agent, state: int) -> int:
    """Pass a change in the state's value to the pairs seen to enter it. Returns the cost."""
    record, cost = at(agent.states, state), 1
    value = score_of(best_key(agent, state))
    change = value - record["value"]
    if abs(change) <= agent.tolerance * value:
        return cost
    record["value"], slot = value, record["inbound"]
    while slot != NONE:
        link = at(agent.links, slot)
        pair = wide(link["pair"])
        before = at(agent.pairs, pair)["key"]
        at(agent.outlooks, pair)["onward"] += at(agent.counts, slot) * change
        _revalue(agent, pair)
        source = wide(at(agent.pairs, pair)["state"])
        higher = max(before, at(agent.pairs, pair)["key"])
        if higher >= bits_of((1 - agent.tolerance) * at(agent.states, source)["value"]):
            # It is, or it was, the best that its state is allowed.
            enqueue(agent, source, False)
        slot, cost = link["next"], cost + 1
    return cost


@inlined
def think(agent: Agent, settle: bool) -> None:
    """Bring the keys up to date, as far as the credit goes."""
    plan = agent.plan[0]
    credit = min(plan["credit"] + _CREDIT_PER_STEP, _MOST_CREDIT)
    if settle:
        credit = _MOST_CREDIT + _SETTLING_SWEEPS * len(agent.pairs)
    while credit > 0 and plan["front"] != NONE:
        state = plan["front"]
        record = at(agent.states, state)
        plan["front"], record["behind"] = record["behind"], IDLE
        credit -= _back_up(agent, state)
    plan["credit"] = credit


@inlined
def learn(agent: Agent, pair: int, slot: int, target: int) -> None:
    """Take in a transition that has just been counted."""
    record, outlook = at(agent.pairs, pair), at(agent.outlooks, pair)
    if target == record["state"]:
        outlook["stays"] += 1
    else:
        entered = at(agent.states, target)
        outlook["onward"] += entered["value"]
        if at(agent.counts, slot) == 1:
            link = at(agent.links, slot)
            link["pair"], link["next"], entered["inbound"] = pair, entered["inbound"], slot
    # Q stands on both sides where the pair can stay put. Solving for it saves many backups.
    share = 1 / (record["tries"] - DISCOUNT * outlook["stays"])
    outlook["own"] = exact_gain(agent, pair) * record["tries"] * share
    outlook["weight"] = DISCOUNT * share
    _revalue(agent, pair)
    enqueue(agent, wide(record["state"]), True)
