"""Chains and mazes to test and to measure on."""

import os
from pathlib import Path

import numpy as np

from cmcx.config.load import load_config
from cmcx.config.model import load_chain
from cmcx.errors import Place
from cmcx.model.builder import Rows, build_chain

ROOT = Path(__file__).parents[2]
# Real model files from other projects, which are not part of this one; see docs/results.md.
MODELS = Path(os.environ.get("CMCX_MODELS", ROOT.parent / "shared" / "models"))


def example(name):
    return ROOT / "configs" / f"example{name}.yaml"


def example_chain(name):
    return load_chain(load_config(example(name)))


def random_array(seed, states=4, controls=3, outcomes=1, absent=0.2):
    """p[i, u, j]. Control 0 exists everywhere, and each other with chance 1 − `absent`."""
    rng = np.random.default_rng(seed)
    p = np.zeros((states, controls, states))
    for state, control in np.ndindex(states, controls):
        if control == 0 or rng.random() >= absent:
            targets = rng.integers(states, size=rng.integers(1, outcomes + 1))
            np.add.at(p[state, control], targets, rng.dirichlet(np.full(len(targets), 3)))
    return p / np.maximum(p.sum(axis=-1, keepdims=True), 1e-300)


def from_array(p):
    states, controls = ([str(index) for index in range(size)] for size in p.shape[:2])
    return build_chain(Rows(states, controls, *np.nonzero(p), p[p > 0]), Place("test"))


def to_array(chain):
    p = np.zeros((len(chain.states), len(chain.controls), len(chain.states)))
    p[chain.source, chain.pair_control[chain.transition_pair], chain.target] = chain.probability
    return p


def to_table(chain):
    """{(state, control, next state): probability}, which no order affects."""
    return {
        (*chain.pair_name(pair), chain.states[target]): float(chance)
        for pair, target, chance in zip(
            chain.transition_pair, chain.target, chain.probability, strict=True
        )
    }


def to_transitions(chain):
    """As a config writes them."""
    nested = {state: {} for state in chain.states}
    for (state, control, target), chance in to_table(chain).items():
        nested[state].setdefault(control, {})[target] = chance
    return nested


def random_maze(height, width, seed=0, loops=0.05):
    """A drawing: a depth-first spanning tree with a few more gaps. S and G are opposite corners."""
    rng = np.random.default_rng(seed)
    grid = np.full((2 * height + 1, 2 * width + 1), True)  # walls
    grid[1, 1], path = False, [(1, 1)]
    while path:
        y, x = path[-1]
        near = [(y - 2, x), (y + 2, x), (y, x - 2), (y, x + 2)]
        fresh = [(v, u) for v, u in near if 0 < v < 2 * height and 0 < u < 2 * width and grid[v, u]]
        if not fresh:
            path.pop()
            continue
        v, u = fresh[rng.integers(len(fresh))]
        grid[v, u] = grid[(y + v) // 2, (x + u) // 2] = False
        path.append((v, u))
    grid[1:-1, 1:-1] &= rng.random((2 * height - 1, 2 * width - 1)) >= loops
    lines = [
        "".join(
            ("+", "---" if wall else "   ", "|" if wall else " ", "   ")[2 * (y % 2) + x % 2]
            for x, wall in enumerate(row)
        )
        for y, row in enumerate(grid)
    ]
    lines[1], lines[-2] = "| S" + lines[1][3:], lines[-2][:-3] + "G |"
    return "\n".join(lines) + "\n"


def named_chain(transitions):
    """The inverse of `to_transitions`."""
    return load_chain(load_config({"cmc": {"transitions": transitions}, "horizon": 1}))


def layered_protocol(seed, layers=5, width=8, controls=8, chance=0.0):
    """A protocol-like chain: most controls are ignored, and some lead on with no way back.

    With `chance`, a control that moves fails so often, and leaves the state as it was.
    """
    rng, size = np.random.default_rng(seed), layers * width
    p = np.zeros((size, controls, size))
    for state in range(size):
        first = state - state % width
        targets = np.full(controls, state)
        targets[:2] = first + (state + 1) % width, first + rng.integers(width)
        if first + width < size and (state == first + width - 1 or rng.random() < 0.3):
            targets[2] = rng.integers(first + width, min(first + 3 * width, size))
            targets[2] = first + width if state == first + width - 1 else targets[2]
        p[state, rng.permutation(controls), targets] = 1 - chance
        p[state, :, state] += chance
    return from_array(p)
