"""A chain's state graph as SVG, with its start, irreversible moves, untried pairs and changes.

`steps` picks the most detailed diagram that fits the page, from `states` or from `regions`.
`layout` asks Graphviz where its parts go, `picture` draws them, and `legend` explains them.
"""

from dataclasses import dataclass

from cmcx.model.arrays import Bools
from cmcx.model.chain import Chain
from cmcx.report.graph import legend, shapes
from cmcx.report.graph.facts import gather_facts
from cmcx.report.graph.picture import svg_text
from cmcx.report.graph.steps import draw_best

__all__ = ["Drawing", "Marks", "draw_state_graph"]

_GAP = 16  # pixels between the key, the graph and the list of changes


@dataclass(frozen=True, eq=False)
class Marks:
    """What a run found out about the chain's pairs and transitions."""

    untried: Bools  # (P,) pairs that the run never tried
    changed: Bools  # (P,) pairs that contradict the model, or that showed hidden state
    surprising: Bools  # (T,) transitions that were seen but that the model does not have


@dataclass(frozen=True)
class Drawing:
    """A picture, and the words to print under it."""

    svg: str  # one self-contained <svg> element, to inline in HTML or to save as a file
    caption: str  # plain text, not markup: what is drawn, and what each of its marks means


def draw_state_graph(chain: Chain, marks: Marks) -> Drawing:
    """Draw a chain for a page about 60rem wide, in less detail the larger it is."""
    facts = gather_facts(chain, marks.untried, marks.changed, marks.surprising)
    diagram, graph = draw_best(facts)
    parts = [legend.key(facts, diagram), graph, diagram.footer]
    content = shapes.column([part for part in parts if part and part.height], _GAP)
    return Drawing(svg_text(content), legend.caption(facts, diagram))
