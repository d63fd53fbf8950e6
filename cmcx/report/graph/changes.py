"""The list of changed pairs, which keeps them findable when their states are not drawn."""

import numpy as np

from cmcx.errors import counted, listed
from cmcx.report.graph import shapes
from cmcx.report.graph.facts import UNREACHED, Facts
from cmcx.report.graph.shapes import Shape
from cmcx.report.graph.text import short_names, shorten, wrap
from cmcx.report.text import visible

_MOST_PAIRS = 30  # about a screen; the rest are counted in their boxes
_MOST_TARGETS = 3
_NAME_CHARACTERS = 60
_WIDTH = 820  # pixels; inside the page even in bold


def change_list(facts: Facts) -> Shape | None:
    """List the changed pairs nearest the start, with where each should lead and where it led."""
    chain = facts.chain
    pairs = np.flatnonzero(facts.changed)
    if not len(pairs):
        return None
    distance = facts.distance[chain.pair_state[pairs]]
    nearest = pairs[np.lexsort((distance, distance == UNREACHED))[:_MOST_PAIRS]]
    states = {state: chain.states[state] for state in chain.pair_state[nearest].tolist()}
    names = short_names(states, _NAME_CHARACTERS)
    entries = [_entry(facts, pair, names[chain.pair_state[pair]]) for pair in nearest]
    if len(pairs) > _MOST_PAIRS:
        rest = f"and {counted(len(pairs) - _MOST_PAIRS, 'more changed pair')}"
        entries.append(shapes.flush_left(shapes.line(rest, shapes.GREY)))
    return shapes.column(entries, gap=7, centred=False)


def _entry(facts: Facts, pair: int, state_name: str) -> Shape:
    state, control = map(visible, facts.chain.pair_name(pair))
    heading = f"Δ {state_name}, {shorten(control, _NAME_CHARACTERS)}"
    parts = [
        shapes.line(part, shapes.VERMILION, bold=True)
        for part in wrap(heading, _WIDTH, shapes.NOTE_SIZE)
    ]
    parts += [shapes.line(part) for part in wrap(_outcomes(facts, pair), _WIDTH, shapes.NOTE_SIZE)]
    entry = shapes.column([shapes.flush_left(part) for part in parts], centred=False)
    return shapes.titled(entry, "change", f"{state}\n{control}")


def _outcomes(facts: Facts, pair: int) -> str:
    chain = facts.chain
    own = slice(*chain.first_transition[pair : pair + 2])
    targets, surprising = chain.target[own], facts.surprising[own]
    names = short_names({one: chain.states[one] for one in targets.tolist()}, _NAME_CHARACTERS)
    clauses = [
        f"{opening} {listed((names[state] for state in states), _MOST_TARGETS)}"
        for opening, states in (
            ("the model leads to", targets[~surprising]),
            ("seen to lead to", targets[surprising]),
        )
        if len(states)
    ]
    return "; ".join(clauses) or "no next state is known"
