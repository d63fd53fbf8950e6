"""The diagram with one box for each region, or for each group of regions."""

from collections.abc import Mapping

import numpy as np

from cmcx.errors import counted
from cmcx.model.arrays import Ints
from cmcx.report.graph import moves, shapes
from cmcx.report.graph.changes import change_list
from cmcx.report.graph.diagram import Arrow, Diagram
from cmcx.report.graph.facts import Facts
from cmcx.report.graph.members import layer_table, mark_counts, some_members
from cmcx.report.graph.shapes import Shape
from cmcx.report.graph.states import NAME_CHARACTERS, control_names, state_box
from cmcx.report.graph.text import short_names, wrap

_TEXT_WIDTH = 130  # pixels, at which names and labels wrap
_LAYERED_SHARE = 0.4  # a group with this share of the states is opened up, so at most two are


def region_diagram(facts: Facts, group_of: Ints, *, labelled: bool) -> Diagram:
    """Draw the groups of states, each made of whole regions, and the moves between them."""
    chain = facts.chain
    groups: list[Ints] = [np.flatnonzero(group_of == group) for group in range(group_of.max() + 1)]
    alone = {int(one[0]): chain.states[one[0]] for one in groups if len(one) == 1}
    names, controls = short_names(alone, NAME_CHARACTERS), control_names(facts)
    boxes = [
        state_box(facts, one[0], names[one[0]], controls, _TEXT_WIDTH)
        if len(one) == 1
        else _group_box(facts, one)
        for one in groups
    ]
    crossing = np.flatnonzero(group_of[chain.source] != group_of[chain.target])
    arrows = []
    for source, target, merged in moves.merge(facts, group_of, crossing):
        label = _label(facts, merged, controls) if labelled else None
        mark, tooltip = moves.mark_of(facts, merged), moves.tooltip(facts, merged)
        arrows.append(Arrow(source, target, mark, True, tooltip, label))
    depth = [0] * len(boxes)  # groups form no cycle, so the arrows alone put them in order
    description = _description(facts, groups, labelled)
    return Diagram(boxes, arrows, group_of[chain.start], depth, description, change_list(facts))


def _label(facts: Facts, transitions: Ints, controls: Mapping[int, str]) -> Shape:
    """Count an arrow's moves, and name their control if they all have the same one."""
    pairs = facts.chain.transition_pair[transitions]
    used = np.unique(facts.chain.pair_control[pairs])
    text = counted(len(transitions), "move")
    if len(used) == 1:
        text = controls[used[0]] + (f" ×{len(transitions):,}" if len(transitions) > 1 else "")
    lines = [shapes.line(part, shapes.SLATE) for part in wrap(text, _TEXT_WIDTH, shapes.NOTE_SIZE)]
    if changed := int(facts.changed[pairs].sum()):
        lines.append(shapes.line(f"Δ {changed:,} changed", shapes.VERMILION, bold=True))
    return shapes.column(lines)


def _is_layered(facts: Facts, states: Ints) -> bool:
    return len(states) >= _LAYERED_SHARE * len(facts.chain.states)


def _group_box(facts: Facts, states: Ints) -> Shape:
    regions = len(np.unique(facts.region[states]))
    heading = f"Region of {len(states):,} states"
    if regions > 1:
        heading = f"{len(states):,} states in {regions:,} regions"
    parts = [shapes.line(heading, size=shapes.NAME_SIZE, bold=True)]
    if counts := mark_counts(facts, states):
        parts.append(shapes.row(counts, gap=10))
    parts.append((layer_table if _is_layered(facts, states) else some_members)(facts, states))
    box = shapes.framed(
        shapes.column(parts, gap=5),
        padding=(10, 8),
        untried=bool(facts.untried_in[states].any()),
        changed=bool(facts.changed_in[states].any()),
        fill="#f6f8fa",
    )
    return shapes.titled(box, "region", heading)


def _description(facts: Facts, groups: list[Ints], labelled: bool) -> str:
    sentences = [
        f"{counted(len(facts.chain.states), 'state')} in {counted(facts.regions, 'region')}.",
        "A region is a set of states that can all reach each other.",
        "Moves inside a box are not drawn.",
    ]
    if 1 < len(groups) < facts.regions:
        sentences.append("Regions that lie about equally far down the graph share a box.")
    if labelled and len(groups) > 1:
        sentences.append("An arrow's label counts its moves, and names a control that they share.")
    if any(len(states) > 1 and _is_layered(facts, states) for states in groups):
        sentences.append(
            "A large box sorts its states by distance: the fewest moves from the start."
        )
    if facts.changed.any():
        sentences.append("Changed pairs are listed under the graph, nearest the start first.")
    return " ".join(sentences)
