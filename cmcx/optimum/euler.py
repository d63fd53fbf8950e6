"""Reading a walk off a flow."""

import numpy as np

from cmcx.model.arrays import Ints
from cmcx.model.chain import Chain
from cmcx.model.resets import RESET


def certain_transitions(chain: Chain) -> Ints:
    """Return each pair's one possible transition in a deterministic chain, or -1 if it has none."""
    transition = np.full(chain.pairs, -1)
    possible = np.flatnonzero(chain.probability > 0)
    transition[chain.transition_pair[possible]] = possible
    return transition


def euler_trail(chain: Chain, uses: Ints, resets: Ints) -> Ints:
    """Return a walk from the start that uses each pair, and resets in each state, so many times.

    Its moves are pairs or RESET. This is Hierholzer's algorithm. A state's pairs take turns, so
    that first tries come early.
    """
    size = len(chain.states)
    amounts = np.append(uses, resets)
    owner = np.append(chain.pair_state, np.arange(size)).tolist()
    entered = np.append(chain.target, chain.start)[certain_transitions(chain)]
    target = np.append(entered, np.full(size, chain.start)).tolist()
    move = np.repeat(np.arange(len(amounts)), amounts)
    turn = np.arange(len(move)) - (np.cumsum(amounts) - amounts)[move]
    waiting: list[list[int]] = [[] for _ in range(size)]
    for one in move[np.argsort(-turn, kind="stable")].tolist():
        waiting[owner[one]].append(one)

    state, path, trail = chain.start, list[int](), list[int]()
    while path or waiting[state]:
        if waiting[state]:
            path.append(waiting[state].pop())
            state = target[path[-1]]
        else:
            trail.append(path.pop())
            state = owner[trail[-1]]
    moves = np.array(trail[::-1], dtype=np.int64)
    return np.where(moves < chain.pairs, moves, RESET)
