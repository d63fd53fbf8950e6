"""Everything an agent knows: which controls exist, its own counts and its policy.

It holds no probability of the chain. Its changing parts share one buffer, so that starting a
trajectory, or branching off one, is a single copy.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cmcx import limits
from cmcx.engine import gains
from cmcx.engine.jit import at, bits_of, float_of, inlined, kernel, wide
from cmcx.model.arrays import Ints
from cmcx.model.chain import Chain
from cmcx.model.policy import listed_ranks

Records = NDArray[Any]

GREEDY, LOOKAHEAD, RANDOM = range(3)
RULES = {"greedy": GREEDY, "lookahead": LOOKAHEAD, "random": RANDOM}
NONE = -1  # the end of a linked list
IDLE = -2  # in no list
NEVER = 2**32 - 1  # the `until` of a control that does not exist

# A key is a score's float bits with the lowest 24 replaced by (preference, place in the state).
# So one integer maximum picks the best score, breaks ties and names the winner, with no branch.
PLACE = limits.CONTROLS_PER_STATE - 1
_TAG = limits.CONTROLS_PER_STATE**2 - 1
WITHHELD = -(2**63)  # the sign bit, which makes a key lose to every allowed one
_SCORE = ~(_TAG | WITHHELD)

DISCOUNT = 0.95  # of the lookahead rule

_PAIR = np.dtype(
    [
        ("key", "i8"),  # of its gain, or under lookahead of its Q
        ("psi", "i8"),  # see gains.py
        ("tries", "u4"),
        ("state", "u4"),
        ("until", "u4"),  # withheld while the period is below this
        ("next_withheld", "i4"),
    ]
)
_PLAN = np.dtype(
    [
        ("withheld", "i8"),  # the head of the list of withheld pairs
        ("opening", "i8"),  # the next period in which to look through that list
        ("front", "i8"),  # lookahead's queue of states...
        ("back", "i8"),
        ("credit", "i8"),  # ...and the work it may spend on them
    ]
)
# The rest is kept under the lookahead rule alone.
_OUTLOOK = np.dtype(  # Q = own + weight · onward
    [("own", "f8"), ("weight", "f8"), ("onward", "f8"), ("stays", "f8")]
)
_LINK = np.dtype([("pair", "u4"), ("next", "i4")])  # lists the slots seen to enter one state
_STATE = np.dtype([("value", "f8"), ("inbound", "i4"), ("behind", "i4")])


class Agent(NamedTuple):
    rule: int
    tolerance: float  # the relative change in a value that lookahead passes on
    table: gains.Table
    first_pair: Ints  # (S + 1,)
    memory: Ints  # the buffer under all that follows
    pairs: Records  # (P,)
    counts: Ints  # one slot for each transition
    outlooks: Records  # (P,)
    links: Records  # one for each slot
    states: Records  # (S,)
    plan: Records  # (1,)


def _allocate(rule: int, states: int, pairs: int, slots: int) -> dict[str, Any]:
    looks = rule == LOOKAHEAD
    parts: dict[str, tuple[np.dtype[Any], int]] = {
        "pairs": (_PAIR, pairs),
        "outlooks": (_OUTLOOK, looks * pairs),
        "states": (_STATE, looks * states),
        "plan": (_PLAN, 1),
        "links": (_LINK, looks * slots),
        "counts": (np.dtype("u4"), slots),
    }
    size = sum(dtype.itemsize * count for dtype, count in parts.values())
    views, offset = {"memory": private(size // 8 + 1, np.int64)}, 0
    for name, (dtype, count) in parts.items():
        views[name] = np.ndarray(int(count), dtype, views["memory"], offset)
        offset += dtype.itemsize * count
    return views


def private(size: int, dtype: Any) -> Records:
    """Zeros that start on a cache line, and share none with another thread's data."""
    buffer = np.zeros(size * np.dtype(dtype).itemsize + 256, dtype=np.uint8)
    return np.ndarray(size, dtype, buffer, -buffer.ctypes.data % 128)


def blank_agent(chain: Chain, rule: str, alpha: float, table: gains.Table) -> Agent:
    """With no counts and no restrictions. Slot t counts the chain's transition t."""
    size = len(chain.states)
    agent = Agent(
        RULES[rule],
        0.003 / (size * alpha + 30),  # successive gains differ by about 2 / (n + Sα)
        table,
        chain.first_pair.astype(np.uint32),
        **_allocate(RULES[rule], size, chain.pairs, len(chain.target)),
    )
    untried = gains.gain(table, 0, 0) / (1 - DISCOUNT if agent.rule == LOOKAHEAD else 1)
    score = np.float64(untried).view(np.int64) & _SCORE
    agent.pairs["key"] = score | _tag(listed_ranks(chain), listed_ranks(chain))
    agent.pairs["state"] = chain.pair_state
    agent.states[:] = score.view(np.float64), NONE, IDLE
    agent.plan["withheld"] = agent.plan["front"] = NONE
    return agent


def clone(agent: Agent, extra_slots: int = 0) -> Agent:
    sizes = len(agent.first_pair) - 1, len(agent.pairs), len(agent.counts) + extra_slots
    views = _allocate(agent.rule, *sizes)
    for name in views.keys() - {"memory"}:
        part = getattr(agent, name)
        views[name][: len(part)] = part
    return agent._replace(**views)


def side_by_side(agent: Agent, lanes: int) -> Agent:
    """Copies of an unrestricted greedy agent, one for each lane of a world."""
    if lanes == 1:
        return agent
    states, pairs = len(agent.first_pair) - 1, len(agent.pairs)
    views = _allocate(agent.rule, lanes * states, lanes * pairs, lanes * len(agent.counts))
    views["pairs"][:], views["counts"][:] = (
        np.tile(agent.pairs, lanes),
        np.tile(agent.counts, lanes),
    )
    views["pairs"]["state"] += np.repeat(np.arange(lanes, dtype=np.uint32) * states, pairs)
    views["plan"][:] = agent.plan
    first_pair = np.append(0, agent.first_pair[1:] + pairs * np.arange(lanes)[:, None])
    return agent._replace(first_pair=first_pair.astype(np.uint32), **views)


def _tag(rank: Any, place: Any) -> Any:
    return (PLACE - rank) * (PLACE + 1) + place


_compiled_tag = inlined(_tag)
_compiled_gain = inlined(gains.gain)


@inlined
def span(agent: Agent, state: int) -> tuple[int, int]:
    """The state's first pair, and the one after its last."""
    return wide(at(agent.first_pair, state)), wide(at(agent.first_pair, state + 1))


@inlined
def copy_into(agent: Agent, source: Agent) -> None:
    for index in range(len(source.memory)):
        agent.memory[index] = source.memory[index]


@inlined
def exact_gain(agent: Agent, pair: int) -> float:
    record = at(agent.pairs, pair)
    return _compiled_gain(agent.table, record["psi"], record["tries"])


@inlined
def best_key(agent: Agent, state: int) -> int:
    """Of the state's allowed pairs. Setting up a loop costs more than four comparisons do."""
    pairs, (pair, end) = agent.pairs, span(agent, state)
    best = at(pairs, pair)["key"]
    if pair + 4 <= end:
        last_two = max(at(pairs, pair + 2)["key"], at(pairs, pair + 3)["key"])
        best, pair = max(best, at(pairs, pair + 1)["key"], last_two), pair + 3
    pair += 1
    # The second test always holds, but it keeps the compiler from a slow vectorisation.
    while pair < end and at(pairs, pair)["state"] == state:
        best, pair = max(best, at(pairs, pair)["key"]), pair + 1
    return best


@inlined
def rescored(key: int, score: float) -> int:
    return (bits_of(score) & _SCORE) | (key & ~_SCORE)


@inlined
def score_of(key: int) -> float:
    """To 28 bits. Sums of such scores are exact, so equally good walks get equal totals."""
    return float_of(key & _SCORE)


@kernel
def prefer(agent: Agent, rank: Ints, offset: int) -> None:
    """Rank the pairs from `offset` on; within a state, rank 0 wins ties."""
    for index in range(len(rank)):
        record = at(agent.pairs, offset + index)
        record["key"] = (record["key"] & ~_TAG) | _compiled_tag(rank[index], record["key"] & PLACE)
