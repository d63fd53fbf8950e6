"""Boxes and arrows that have sizes but no places yet."""

from dataclasses import dataclass
from enum import Enum

from cmcx.report.graph.shapes import Shape


class Mark(Enum):
    """The most notable thing about the transitions that an arrow stands for."""

    SURPRISING = "surprising"
    CHANGED = "changed"
    UNTRIED = "untried"
    PLAIN = "plain"

    @property
    def is_change(self) -> bool:
        return self in (Mark.SURPRISING, Mark.CHANGED)


@dataclass(frozen=True)
class Arrow:
    source: int  # a box's index
    target: int
    mark: Mark = Mark.PLAIN
    irreversible: bool = False
    tooltip: str = ""
    label: Shape | None = None
    minor: bool = False  # drawn faintly, and the layout need not keep it straight
    free: bool = False  # it may run in any direction, and so never lengthens the picture


@dataclass(frozen=True)
class Diagram:
    boxes: list[Shape]
    arrows: list[Arrow]
    start: int  # the box that holds the start
    depth: list[int]  # of each box; the layout puts deeper boxes further on
    description: str  # the opening of the caption
    footer: Shape | None = None
