"""The lookahead rule keeps each pair's Q = gain + γ·E[V(next)], V being a state's best allowed Q.

The expectation is over the agent's own observed frequencies, and an untried pair is worth
gain / (1 − γ). A value is backed up only where one changed, from a queue and within a fixed
allowance for each step, so a step costs the same however large the chain is.
"""

from cmcx.engine.agent import (
    DISCOUNT,
    IDLE,
    NEVER,
    NONE,
    Agent,
    best_key,
    exact_gain,
    rescored,
    score_of,
)
from cmcx.engine.jit import at, inlined, kernel, wide

# Credit is counted in updates of a pair or a state.
_CREDIT_PER_STEP = 64
_MOST_CREDIT = 64 * _CREDIT_PER_STEP  # what can be saved up for a big change
_SETTLING_SWEEPS = 200  # granted at the start, and when a restriction opens


@inlined
def _enqueue(agent: Agent, state: int, first: bool) -> None:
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
def _back_up(agent: Agent, state: int, period: int) -> int:
    """Pass a change in the state's value to the pairs seen to enter it. Returns the cost."""
    record, cost = at(agent.states, state), 1
    value = score_of(max(best_key(agent, state, period), wide(0)))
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
        higher = score_of(max(before, at(agent.pairs, pair)["key"]))
        if higher >= (1 - agent.tolerance) * at(agent.states, source)["value"]:  # is or was best
            _enqueue(agent, source, False)
        slot, cost = link["next"], cost + 1
    return cost


@inlined
def _open_restrictions(agent: Agent, period: int) -> None:
    plan = agent.plan[0]
    due, plan["opening"] = plan["opening"], NEVER
    for pair in range(len(agent.pairs)):
        until = agent.pairs[pair]["until"]
        if until > period:
            plan["opening"] = min(plan["opening"], until)
        elif until >= max(due, 1):
            _enqueue(agent, wide(agent.pairs[pair]["state"]), True)


@inlined
def think(agent: Agent, period: int) -> None:
    """Bring the keys up to date, as far as the credit goes."""
    plan = agent.plan[0]
    credit = min(plan["credit"] + _CREDIT_PER_STEP, _MOST_CREDIT)
    if plan["opening"] <= period:
        _open_restrictions(agent, period)
        credit = _MOST_CREDIT + _SETTLING_SWEEPS * len(agent.pairs)
    while credit > 0 and plan["front"] != NONE:
        state = plan["front"]
        record = at(agent.states, state)
        plan["front"], record["behind"] = record["behind"], IDLE
        credit -= _back_up(agent, state, period)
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
    _enqueue(agent, wide(record["state"]), True)


@kernel
def reconsider(agent: Agent, state: int) -> None:
    """The controls of `state`, or their restrictions, have changed."""
    if len(agent.plan):
        _enqueue(agent, state, True)
        for pair in range(agent.first_pair[state], agent.first_pair[state + 1]):
            if agent.pairs[pair]["until"]:
                agent.plan[0]["opening"] = min(agent.plan[0]["opening"], agent.pairs[pair]["until"])
