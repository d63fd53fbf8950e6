"""The key and the caption, which explain only the marks that a diagram really has."""

from cmcx.errors import counted
from cmcx.report.graph import shapes
from cmcx.report.graph.diagram import Arrow, Diagram, Mark
from cmcx.report.graph.facts import UNREACHED, Facts
from cmcx.report.graph.layout import Route
from cmcx.report.graph.picture import arrow_element
from cmcx.report.graph.shapes import Shape
from cmcx.report.graph.text import has_initials, shorten
from cmcx.report.text import visible

_KEY_WIDTH = 940  # pixels
_SAMPLE = Route(curves=[[(0, 6), (8, 6), (16, 6), (24, 6)]], tip=(32, 6), label=None)
_START_CHARACTERS = 80
# For each mark, its words in the key and its sentence in the caption.
_ARROWS = {
    Mark.UNTRIED: ("untried move", "A dashed arrow is a move that was never tried."),
    Mark.CHANGED: (
        "in the model, for a changed pair",
        "A heavy red arrow includes a move that the model has for a changed pair.",
    ),
    Mark.SURPRISING: (
        "seen, but not in the model",
        "A dotted red arrow includes a move that was seen, but that the model does not have.",
    ),
}


def key(facts: Facts, diagram: Diagram) -> Shape:
    """Draw a sample of each mark, so that the picture makes sense without its caption."""
    samples = []
    if any(arrow.irreversible for arrow in diagram.arrows):
        words = "irreversible" + (", as far as is known" if facts.way_back_possible else "")
        samples.append((_sample(Arrow(0, 0, irreversible=True)), words))
    if facts.untried.any():
        samples.append((shapes.framed(Shape(8, 5), untried=True), "untried pairs"))
    if facts.changed.any():
        samples.append((shapes.framed(Shape(8, 5), changed=True), "changed pairs (Δ)"))
    samples += [(_sample(Arrow(0, 0, mark)), _ARROWS[mark][0]) for mark in _marks(diagram)]
    entries = [
        shapes.row([sample, shapes.flush_left(shapes.line(words, shapes.GREY))], gap=6)
        for sample, words in samples
    ]
    return shapes.flow(entries, _KEY_WIDTH, gap=14)


def _sample(arrow: Arrow) -> Shape:
    return Shape(_SAMPLE.tip[0], 2 * _SAMPLE.tip[1], (arrow_element(arrow, _SAMPLE),))


def _marks(diagram: Diagram) -> list[Mark]:
    return [mark for mark in _ARROWS if any(arrow.mark is mark for arrow in diagram.arrows)]


def caption(facts: Facts, diagram: Diagram) -> str:
    """Write plain text, which a page must escape like any other."""
    start = shorten(visible(facts.chain.states[facts.chain.start]), _START_CHARACTERS)
    sentences = [diagram.description, f"The start is {start}."]
    if unreached := int((facts.distance == UNREACHED).sum()):
        sentences.append(f"No known route leads from it to {counted(unreached, 'state')}.")
    if any(arrow.irreversible for arrow in diagram.arrows):
        doubt = ", as far as is known" if facts.way_back_possible else ""
        sentences.append(
            f"An arrow with a hollow head is irreversible: there is no way back{doubt}."
        )
    if untried := int(facts.untried.sum()):
        sentences.append(f"A dashed border marks untried pairs, {untried:,} in all.")
    if changed := int(facts.changed.sum()):
        sentences.append(f"A heavy red border and Δ mark changed pairs, {changed:,} in all.")
    sentences += [_ARROWS[mark][1] for mark in _marks(diagram)]
    if any(map(has_initials, facts.chain.states)):
        sentences.append("In long names, T stands for True, F for False and a hyphen for None.")
    return " ".join([*sentences, "Point at a state or an arrow for its full text."])
