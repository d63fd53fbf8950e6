"""The choice of the most detailed diagram that is legible on the page."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cmcx.model.arrays import Ints
from cmcx.report.graph import moves, shapes
from cmcx.report.graph.diagram import Arrow, Diagram
from cmcx.report.graph.facts import Facts
from cmcx.report.graph.groups import stages
from cmcx.report.graph.layout import LayoutError, lay_out
from cmcx.report.graph.picture import graph_shape
from cmcx.report.graph.regions import region_diagram
from cmcx.report.graph.shapes import Shape
from cmcx.report.graph.states import Detail, Moves, shown, state_diagram

_PAGE_WIDTH = 940  # pixels: 60rem, less the picture's margins
_MOST_WIDTH = 1130  # shrunk to the page, the smallest text is then 10 pixels tall
_MOST_HEIGHT = 3600  # about four screens

# Each way of drawing states, with the most states and arrows that it stays readable for. The
# limits also bound the layout's work, which grows steeply: 860 arrows take Graphviz a minute.
_STATE_STEPS = (
    (Detail(Moves.ALL, controls=3, text_width=150), 25, 30),
    (Detail(Moves.ALL, controls=1, text_width=125), 40, 60),
    (Detail(Moves.ROUTES_FIRST, controls=1, text_width=110), 60, 160),
    (Detail(Moves.ROUTES_FIRST, controls=0, text_width=110), 120, 240),
    (Detail(Moves.ROUTES_ONLY, controls=1, text_width=115), 80, 110),
    (Detail(Moves.ROUTES_ONLY, controls=0, text_width=110), 80, 110),
)
_NEARLY_ALL = 0.9  # of the states; routes replace the regions only if one region holds this much
# Between regions every arrow is irreversible and none is faint, so fewer can be followed.
_MOST_REGIONS = 40
_MOST_REGION_ARROWS = 90


def draw_best(facts: Facts) -> tuple[Diagram, Shape]:
    """Return the first diagram that fits, and its picture."""
    remark = ""
    for diagrams in (_state_diagrams(facts), _region_diagrams(facts)):
        try:
            for diagram in diagrams:
                if picture := _fitted(diagram):
                    return diagram, picture
        except LayoutError:  # the rest of this kind would only fail as slowly
            remark = " Graphviz could not lay the graph out."
    # One box needs no layout, so this cannot fail.
    whole = region_diagram(facts, np.zeros_like(facts.region), labelled=False)
    return replace(whole, description=whole.description + remark), whole.boxes[0]


def _state_diagrams(facts: Facts) -> Iterator[Diagram]:
    """Yield the diagrams that are small enough to try, the most detailed first."""
    each_state = np.arange(len(facts.chain.states))
    largest_share = np.bincount(facts.region).max() / len(each_state)
    for detail, most_states, most_arrows in _STATE_STEPS:
        if len(each_state) > most_states:
            continue
        if detail.moves is Moves.ROUTES_ONLY and largest_share < _NEARLY_ALL:
            continue
        if moves.count_merged(facts, each_state, shown(facts, detail)) <= most_arrows:
            yield state_diagram(facts, detail)


def _region_diagrams(facts: Facts) -> Iterator[Diagram]:
    for group_of in _groupings(facts):
        yield region_diagram(facts, group_of, labelled=True)
        yield region_diagram(facts, group_of, labelled=False)


def _groupings(facts: Facts) -> Iterator[Ints]:
    """Yield each state's group: its own region if regions are few, and then its stage."""
    if facts.regions == 1:
        return
    leaving = np.flatnonzero(facts.irreversible)
    if (
        facts.regions <= _MOST_REGIONS
        and moves.count_merged(facts, facts.region, leaving) <= _MOST_REGION_ARROWS
    ):
        yield facts.region
    yield stages(facts)


def _fitted(diagram: Diagram) -> Shape | None:
    """Draw a diagram downwards, or sideways if only that fits or if it needs less shrinking."""
    diagram = _with_start_arrow(diagram)
    layouts = [lay_out(diagram, sideways=False)]
    if layouts[0].width > _PAGE_WIDTH:
        layouts.append(lay_out(diagram, sideways=True))
    fitting = [one for one in layouts if one.width <= _MOST_WIDTH and one.height <= _MOST_HEIGHT]
    if not fitting:
        return None
    return graph_shape(diagram.boxes, diagram.arrows, min(fitting, key=lambda one: one.width))


def _with_start_arrow(diagram: Diagram) -> Diagram:
    word = shapes.line("start", size=shapes.NAME_SIZE, bold=True)
    return replace(
        diagram,
        boxes=[*diagram.boxes, word],
        arrows=[*diagram.arrows, Arrow(len(diagram.boxes), diagram.start)],
        depth=[*diagram.depth, min(diagram.depth)],
    )
