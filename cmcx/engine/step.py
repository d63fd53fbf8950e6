"""Choose and observe: the one step that search, rollout, evaluation and live runs all take.

`rule` is passed apart from the agent so that a loop can fix it, and lose the branches.
"""

from typing import Any

from cmcx.engine import lookahead
from cmcx.engine.agent import LOOKAHEAD, PLACE, RANDOM, Agent, best_key, exact_gain, rescored, span
from cmcx.engine.jit import at, inlined, kernel, unsigned
from cmcx.engine.streams import uniform
from cmcx.engine.withholding import open_due
from cmcx.model.arrays import Ints


@inlined
def choose(agent: Agent, rule: int, state: int, period: int, luck: Any) -> int:
    """The pair to try. Only the random rule uses the stream `luck`; it obeys no restriction."""
    opening = agent.plan[0]["opening"] <= period
    if opening:
        open_due(agent, rule, period)
    if rule == LOOKAHEAD:
        lookahead.think(agent, opening)
    first, end = span(agent, state)
    if rule == RANDOM:
        return first + int(uniform(luck, -period) * (end - first))
    return first + (best_key(agent, state) & PLACE)


@inlined
def observe(agent: Agent, rule: int, pair: int, slot: int, target: int) -> None:
    """Count the transition of `pair` to `target`, which `slot` holds."""
    record, count = at(agent.pairs, pair), at(agent.counts, slot) + 1
    key, agent.counts[unsigned(slot)] = record["key"], count
    record["tries"] += 1
    record["psi"] += at(agent.table, count)["rise"]
    if rule == LOOKAHEAD:
        lookahead.learn(agent, pair, slot, target)
    else:
        record["key"] = rescored(key, exact_gain(agent, pair))


@kernel
def choose_one(agent: Agent, state: int, period: int, luck: Any) -> int:
    return choose(agent, agent.rule, state, period, luck)


@kernel
def observe_one(agent: Agent, pair: int, slot: int, target: int) -> float:
    """Returns the pair's gain before the step."""
    gain = exact_gain(agent, pair)
    observe(agent, agent.rule, pair, slot, target)
    return gain


@kernel
def recall(agent: Agent, pair: Ints, target: Ints, counts: Ints) -> None:
    """Take in earlier counts, one for each slot."""
    for slot in range(len(counts)):
        for _ in range(counts[slot]):
            observe(agent, agent.rule, pair[slot], slot, target[slot])
