"""Pieces of SVG whose size is known. All text goes in as text, and ElementTree escapes it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from cmcx.report.graph.text import text_width

INK = "#1b1f24"
SLATE = "#3d444d"
GREY = "#57606a"
FAINT = "#b4bcc5"
# Okabe and Ito's colours, as in the other figures.
BLUE = "#0072B2"
ORANGE = "#E69F00"
VERMILION = "#D55E00"
DARK_ORANGE = "#8a5f00"  # orange itself is too pale for small text on white

NAME_SIZE = 13.0  # pixels
NOTE_SIZE = 12.0
_LINE_HEIGHT = 1.2  # ems
_BASELINE = 0.93  # ems below the top of a line
_BOLD_WIDTH = 1.08  # relative to the regular weight


@dataclass(frozen=True)
class Shape:
    """Elements that fill a rectangle whose top left corner is the origin."""

    width: float
    height: float
    elements: tuple[Element, ...] = ()

    def at(self, x: float, y: float) -> Element:
        return element("g", self.elements, transform=f"translate({x:.1f} {y:.1f})")


def element(
    tag: str, children: Iterable[Element] = (), text: str | None = None, **attributes: str | float
) -> Element:
    """Make an element. An underscore in an attribute's name stands for a hyphen."""
    made = Element(tag)
    for name, value in attributes.items():
        written = value if isinstance(value, str) else f"{value:.1f}".removesuffix(".0")
        made.set(name.rstrip("_").replace("_", "-"), written)
    made.text = text
    made.extend(children)
    return made


def line(text: str, colour: str = INK, size: float = NOTE_SIZE, *, bold: bool = False) -> Shape:
    """Make one line of text. It is centred, so an error in its width falls on both sides."""
    width = text_width(text, size) * (_BOLD_WIDTH if bold else 1)
    made = element("text", text=text, x=width / 2, y=size * _BASELINE, fill=colour, font_size=size)
    if bold:
        made.set("font-weight", "bold")
    return Shape(width, size * _LINE_HEIGHT, (made,))


def flush_left(text: Shape) -> Shape:
    """Anchor a line at its left end, so that the lines of a list start exactly together."""
    (centred,) = text.elements
    made = Element("text", {**centred.attrib, "x": "0", "text-anchor": "start"})
    made.text = centred.text
    return Shape(text.width, text.height, (made,))


def column(shapes: Sequence[Shape], gap: float = 0, *, centred: bool = True) -> Shape:
    """Stack shapes from top to bottom."""
    width = max((shape.width for shape in shapes), default=0)
    placed, y = [], 0.0
    for shape in shapes:
        placed.append(shape.at((width - shape.width) / 2 if centred else 0, y))
        y += shape.height + gap
    return Shape(width, max(y - gap, 0), tuple(placed))


def row(shapes: Sequence[Shape], gap: float = 0) -> Shape:
    """Set shapes side by side, with their middles level."""
    height = max((shape.height for shape in shapes), default=0)
    placed, x = [], 0.0
    for shape in shapes:
        placed.append(shape.at(x, (height - shape.height) / 2))
        x += shape.width + gap
    return Shape(max(x - gap, 0), height, tuple(placed))


def flow(shapes: Sequence[Shape], width: float, gap: float = 3) -> Shape:
    """Set shapes like the words of a paragraph of the given width."""
    rows: list[list[Shape]] = [[]]
    used = 0.0
    for shape in shapes:
        if rows[-1] and used + shape.width > width:
            rows.append([])
            used = 0
        rows[-1].append(shape)
        used += shape.width + gap
    return column([row(one, gap) for one in rows], min(gap, 4), centred=False)


def framed(
    content: Shape,
    padding: tuple[float, float] = (7, 4),
    *,
    untried: bool = False,
    changed: bool = False,
    fill: str | None = None,
) -> Shape:
    """Put a box around a shape. Dashes mark untried pairs, and weight marks changed ones."""
    width, height = content.width + 2 * padding[0], content.height + 2 * padding[1]
    stroke, weight, tint = GREY, 1.0, "#ffffff"
    if changed:
        stroke, weight, tint = VERMILION, 2.6, "#fdeadc"
    elif untried:
        stroke, weight, tint = ORANGE, 1.5, "#fffaeb"
    box = element(
        "rect",
        width=width,
        height=height,
        rx=5,
        fill=fill or tint,
        stroke=stroke,
        stroke_width=weight,
    )
    if untried and not changed:
        box.set("stroke-dasharray", "4 2.5")
    return Shape(width, height, (box, content.at(*padding)))


def titled(shape: Shape, kind: str, tooltip: str) -> Shape:
    """Give a shape a tooltip, and a class that says what it stands for."""
    group = element("g", [element("title", text=tooltip), *shape.elements], class_=kind)
    return Shape(shape.width, shape.height, (group,))
