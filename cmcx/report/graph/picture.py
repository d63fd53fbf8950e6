"""A diagram and its layout, written out as SVG.

The SVG has no style sheet and no ids, so that nothing in it can clash with the page around it.
"""

import math
from xml.etree.ElementTree import Element, tostring

from cmcx.report.graph import shapes
from cmcx.report.graph.diagram import Arrow, Mark
from cmcx.report.graph.layout import Layout, Point, Route
from cmcx.report.graph.shapes import Shape, element

_MARGIN = 10  # pixels
_HEAD_LENGTH = 8  # pixels, as the layout leaves room for
_HOVER_WIDTH = 9  # pixels; a thin line alone is hard to point at
_DASHES = {Mark.UNTRIED: "5 3", Mark.SURPRISING: "2.5 2.5"}


def graph_shape(boxes: list[Shape], arrows: list[Arrow], layout: Layout) -> Shape:
    """Draw the arrows with the changed ones on top, then the labels, then the boxes."""
    routed = sorted(
        zip(arrows, layout.routes, strict=True),
        key=lambda one: (one[0].mark.is_change, not one[0].minor),
    )
    elements = [arrow_element(arrow, route) for arrow, route in routed]
    for arrow, route in routed:
        if arrow.label and route.label:
            label = shapes.titled(_on_white(arrow.label), "label", arrow.tooltip)
            elements.append(_centred(label, route.label))
    elements += [_centred(box, centre) for box, centre in zip(boxes, layout.centres, strict=True)]
    return Shape(layout.width, layout.height, tuple(elements))


def _centred(shape: Shape, centre: Point) -> Element:
    return shape.at(centre[0] - shape.width / 2, centre[1] - shape.height / 2)


def _on_white(label: Shape) -> Shape:
    """Keep a label readable where another arrow passes under it."""
    ground = element("rect", width=label.width, height=label.height, fill="#fff", opacity=0.8)
    return Shape(label.width, label.height, (ground, *label.elements))


def arrow_element(arrow: Arrow, route: Route) -> Element:
    """Draw one arrow. A hollow head marks it as irreversible, whatever else its line says."""
    colour, weight = _stroke(arrow)
    path = "".join(map(_spline, route.curves))
    line = element("path", d=path, fill="none", stroke=colour, stroke_width=weight)
    if arrow.mark in _DASHES:
        line.set("stroke-dasharray", _DASHES[arrow.mark])
    head = element(
        "polygon",
        points=_head(route, half_width=4 if arrow.irreversible else 3),
        fill="#fff" if arrow.irreversible else colour,
        stroke=colour,
        stroke_width=min(weight, 1.6),
    )
    if not arrow.tooltip:
        return element("g", [line, head])
    hover = element("path", d=path, fill="none", stroke="#fff", stroke_width=_HOVER_WIDTH)
    hover.set("stroke-opacity", "0")
    kinds = ["move", arrow.mark.value] + (["irreversible"] if arrow.irreversible else [])
    title = element("title", text=arrow.tooltip)
    return element("g", [title, hover, line, head], class_=" ".join(kinds))


def _spline(curve: list[Point]) -> str:
    first, *rest = (f"{x:.1f},{y:.1f}" for x, y in curve)
    return f"M{first}C{' '.join(rest)}"


def _stroke(arrow: Arrow) -> tuple[str, float]:
    """Return the colour and the width of an arrow's line."""
    if arrow.mark.is_change:
        return shapes.VERMILION, 2.8
    if arrow.irreversible:
        return shapes.BLUE, 0.7 if arrow.minor else 1.6
    if arrow.mark is Mark.UNTRIED:
        return shapes.ORANGE, 0.8 if arrow.minor else 1.4
    return (shapes.FAINT, 0.8) if arrow.minor else (shapes.GREY, 1.2)


def _head(route: Route, half_width: float) -> str:
    (x, y), (base_x, base_y) = route.tip, route.curves[-1][-1]
    angle = math.atan2(y - base_y, x - base_x)
    along, across = math.cos(angle), math.sin(angle)
    back_x, back_y = x - _HEAD_LENGTH * along, y - _HEAD_LENGTH * across
    corners = [
        (x, y),
        (back_x - half_width * across, back_y + half_width * along),
        (back_x + half_width * across, back_y - half_width * along),
    ]
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in corners)


def svg_text(content: Shape) -> str:
    """Write a whole picture. It shrinks to fit a narrower page, and never grows."""
    width, height = (math.ceil(side + 2 * _MARGIN) for side in (content.width, content.height))
    root = element(
        "svg",
        [element("rect", width=width, height=height, fill="#fff"), content.at(_MARGIN, _MARGIN)],
        xmlns="http://www.w3.org/2000/svg",
        viewBox=f"0 0 {width} {height}",
        width=width,
        height=height,
        style="max-width:100%;height:auto",
        font_family="Helvetica,Arial,'Liberation Sans',sans-serif",
        text_anchor="middle",
        aria_label="State graph",
    )
    # Character references make it read the same in any encoding that it is saved or served in.
    return tostring(root, encoding="us-ascii").decode()
