"""What a region's box shows of the states inside it."""

import numpy as np

from cmcx.errors import counted
from cmcx.model.arrays import Ints
from cmcx.report.graph import shapes
from cmcx.report.graph.facts import UNREACHED, Facts
from cmcx.report.graph.shapes import Shape
from cmcx.report.graph.states import with_state_tooltip
from cmcx.report.graph.text import short_names

_NAME_CHARACTERS = 34  # two such names fit across a table
_FEW = 6  # the states named in a small box
_SMALL_BOX_WIDTH = 150  # pixels
_TABLE_WIDTH = 440  # pixels; it leaves half of the page for arrows and other boxes
_LAYERS = 16  # rows of a table; further distances share rows
_MOST_NAMED = 200  # states in a table; with more, rows are bars
_CHANGED_IN_A_ROW = 4  # the changed states named beside a bar
_BAR_WIDTH = 150  # pixels


def mark_counts(facts: Facts, states: Ints) -> list[Shape]:
    """Count the changed and the untried pairs of some states, where there are any."""
    counts = []
    if changed := int(facts.changed_in[states].sum()):
        counts.append(shapes.line(f"Δ {changed:,} changed", shapes.VERMILION, bold=True))
    if untried := int(facts.untried_in[states].sum()):
        counts.append(shapes.line(f"{untried:,} untried", shapes.DARK_ORANGE))
    return counts


def some_members(facts: Facts, states: Ints) -> Shape:
    """Name a few of the states, the start and the changed ones first."""
    order = np.lexsort((facts.changed_in[states] == 0, states != facts.chain.start))
    tags = list(_tags(facts, states[order[:_FEW]]).values())
    if len(states) > _FEW:
        tags.append(shapes.line(f"+{len(states) - _FEW:,} more", shapes.GREY))
    return shapes.flow(tags, _SMALL_BOX_WIDTH)


def layer_table(facts: Facts, states: Ints) -> Shape:
    """Sort the states into rows by distance from the start, and name or count those of each."""
    layers = _layers(facts, states)
    if len(states) <= _MOST_NAMED:
        tags = _tags(facts, states)
        rows = [[tags[state] for state in layer] for layer in layers.values()]
    else:
        longest = max(map(len, layers.values()))
        rows = [_counted_row(facts, layer, longest) for layer in layers.values()]
    headings = [shapes.line(heading, shapes.GREY) for heading in layers]
    margin = max(heading.width for heading in headings)
    table = [
        shapes.row([Shape(margin - heading.width, 0), heading, shapes.flow(row, _TABLE_WIDTH)], 5)
        for heading, row in zip(headings, rows, strict=True)
    ]
    return shapes.column(table, gap=8, centred=False)


def _layers(facts: Facts, states: Ints) -> dict[str, Ints]:
    """Return the states of each row, under the row's heading."""
    distance = facts.distance[states]
    layers = {}
    distances = np.unique(distance[distance != UNREACHED])
    for band in np.array_split(distances, _LAYERS):
        if len(band):
            near, far = int(band[0]), int(band[-1])
            heading = f"distance {near:,}" + (f"–{far:,}" if near < far else "")
            layers[heading if far else "start"] = states[(distance >= near) & (distance <= far)]
    if (distance == UNREACHED).any():
        layers["no known route"] = states[distance == UNREACHED]
    return layers


def _counted_row(facts: Facts, states: Ints, longest: int) -> list[Shape]:
    width, height = max(1, _BAR_WIDTH * len(states) / longest), shapes.NOTE_SIZE
    bar = shapes.element("rect", width=width, height=height, fill=shapes.FAINT)
    changed = states[facts.changed_in[states] > 0][:_CHANGED_IN_A_ROW]
    counts = [shapes.line(counted(len(states), "state")), *mark_counts(facts, states)]
    summary = shapes.row([Shape(width, height, (bar,)), *counts, Shape(0, 0)], gap=7)
    return [summary, *_tags(facts, changed).values()]


def _tags(facts: Facts, states: Ints) -> dict[int, Shape]:
    """Draw each state as a small box of one line."""
    names = {state: facts.chain.states[state] for state in states.tolist()}
    tags = {}
    for state, name in short_names(names, _NAME_CHARACTERS).items():
        changed, untried = bool(facts.changed_in[state]), bool(facts.untried_in[state])
        text = shapes.line(f"Δ {name}", bold=True) if changed else shapes.line(name)
        tag = shapes.framed(text, padding=(4, 2), untried=untried, changed=changed)
        tags[state] = with_state_tooltip(facts, state, tag)
    return tags
