"""Places for a diagram's boxes and arrows, from the Graphviz that PyGraphviz bundles.

Graphviz is given numbers alone, never text. So no name can be read as an escape, and the
layout does not depend on the machine's fonts.
"""

import json
import math
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from cmcx.report.graph.diagram import Arrow, Diagram
from cmcx.report.graph.shapes import Shape

Point = tuple[float, float]

# Graphviz writes warnings straight to the process's standard error, and cannot be interrupted.
# A child process keeps both, and any crash, away from the host. It costs about 0.1 s.
_PROGRAM = """
import sys, pygraphviz
graph = pygraphviz.AGraph(string=sys.stdin.read())
sys.stdout.buffer.write(graph.draw(format="json0", prog="dot"))
"""
_TIMEOUT = 15  # seconds; a last resort, since the size limits keep a layout to a second or two
_POINTS_PER_INCH = 72  # Graphviz takes sizes in inches and answers in points, our pixels
_STRAIGHTENING = 6  # how much more a main arrow's straightness counts than a minor one's
_STRAIGHTENING_PASSES = 8  # for each node; a limit cut a dense layout from 17 s to 10 s
_GAP_ACROSS = 8  # pixels between neighbours in a rank; small, since width is what runs out
_GAP_FOR_LOOPS = 18  # pixels; Graphviz makes a loop as wide as the gap between neighbours
_GAP_ALONG = 40  # pixels between one box and the next, enough to tell fanning arrows apart


class LayoutError(Exception):
    """Graphviz failed, or took too long."""


@dataclass(frozen=True)
class Route:
    curves: list[list[Point]]  # Bézier splines from source to arrowhead; a label parts two
    tip: Point
    label: Point | None  # its centre


@dataclass(frozen=True)
class Layout:
    width: float
    height: float
    centres: list[Point]  # of the boxes
    routes: list[Route]  # of the arrows


def lay_out(diagram: Diagram, *, sideways: bool) -> Layout:
    """Lay a diagram out from top to bottom, or `sideways` from left to right."""
    try:
        answer = subprocess.run(
            [sys.executable, "-P", "-c", _PROGRAM],  # -P: import nothing from the working directory
            input=_dot_source(diagram, sideways).encode(),
            capture_output=True,
            timeout=_TIMEOUT,
            check=True,
        )
        return _read_layout(json.loads(answer.stdout), diagram)
    except (OSError, subprocess.SubprocessError, ValueError, KeyError) as error:
        raise LayoutError from error


def _runs_backwards(arrow: Arrow, diagram: Diagram) -> bool:
    """Graphviz is given such an arrow reversed, which keeps the start first and dead ends last."""
    return diagram.depth[arrow.source] > diagram.depth[arrow.target] and not arrow.irreversible


def _stops(number: int, arrow: Arrow) -> list[str]:
    """Name the nodes that an arrow passes through.

    Graphviz sets a label beside its edge, where it seems to belong to the next edge as well. So
    a label is a node on the way instead, except on a loop.
    """
    if arrow.label and arrow.source != arrow.target:
        return [f"box{arrow.source}", f"label{number}", f"box{arrow.target}"]
    return [f"box{arrow.source}", f"box{arrow.target}"]


def _dot_source(diagram: Diagram, sideways: bool) -> str:
    # Labels take every other rank, so where there are any, boxes are two short ranks apart.
    ranks = 2 if any(arrow.label for arrow in diagram.arrows) else 1
    loops = any(arrow.label and arrow.source == arrow.target for arrow in diagram.arrows)
    across = _GAP_FOR_LOOPS if loops else _GAP_ACROSS
    lines = [
        "digraph {",
        f"rankdir={'LR' if sideways else 'TB'} nslimit={_STRAIGHTENING_PASSES}",
        f"nodesep={_inches(across)} ranksep={_inches(_GAP_ALONG / ranks)}",
        'node [shape=box fixedsize=true label=""]',
        "edge [arrowsize=0.8]",
        *(_node(f"box{number}", box) for number, box in enumerate(diagram.boxes)),
    ]
    for number, arrow in enumerate(diagram.arrows):
        lines += _edges(number, arrow, _runs_backwards(arrow, diagram), ranks)
    return "\n".join([*lines, "}"])


def _inches(pixels: float) -> str:
    return f"{pixels / _POINTS_PER_INCH:.3f}"


def _node(name: str, shape: Shape) -> str:
    return f"{name} [width={_inches(shape.width)} height={_inches(shape.height)}]"


def _edges(number: int, arrow: Arrow, backwards: bool, ranks: int) -> Iterator[str]:
    stops = _stops(number, arrow)
    legs = list(pairwise(stops))
    settings = f"weight={1 if arrow.minor else _STRAIGHTENING} minlen={ranks // len(legs)}"
    if len(legs) > 1 and arrow.label:
        yield _node(stops[1], arrow.label)
    elif arrow.label:
        # An empty table is the one edge label whose size can be stated.
        size = f'width="{math.ceil(arrow.label.width) + 6}" height="{arrow.label.height:.0f}"'
        settings += f' label=<<table border="0" {size}><tr><td></td></tr></table>>'
    elif arrow.free:
        settings += " constraint=false"
    for leg, (tail, head) in enumerate(legs):
        direction = "back" if backwards else "forward"
        if leg < len(legs) - 1:
            direction = "none"
        ends = f"{head} -> {tail}" if backwards else f"{tail} -> {head}"
        yield f'{ends} [id="{number}/{leg}" dir={direction} {settings}]'


def _read_layout(answer: dict[str, Any], diagram: Diagram) -> Layout:
    left, bottom, right, top = map(float, answer["bb"].split(","))

    def point(text: str) -> Point:
        x, y = text.split(",")[-2:]
        return float(x) - left, top - float(y)  # Graphviz's y runs upwards

    centres = {node["name"]: point(node["pos"]) for node in answer["objects"]}
    edges = {edge["id"]: edge for edge in answer["edges"]}
    routes = []
    for number, arrow in enumerate(diagram.arrows):
        legs = [edges[f"{number}/{leg}"] for leg in range(len(_stops(number, arrow)) - 1)]
        curves = [[point(text) for text in leg["pos"].split()] for leg in legs]
        tip = curves[-1].pop(0)  # Graphviz writes an arrowhead's tip before the spline
        if _runs_backwards(arrow, diagram):
            curves = [curve[::-1] for curve in curves]
        label = point(legs[0]["lp"]) if "lp" in legs[0] else centres.get(f"label{number}")
        routes.append(Route(curves, tip, label))
    boxes = [centres[f"box{number}"] for number in range(len(diagram.boxes))]
    return Layout(right - left, top - bottom, boxes, routes)
