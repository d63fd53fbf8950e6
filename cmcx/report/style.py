"""How every figure looks, and how it is saved."""

import io
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from cmcx.report.text import printable
from cmcx.runs.layout import STRATEGIES
from cmcx.runs.ownership import FIGURE_MARK

# Okabe and Ito's colour-blind-safe palette.
COLOURS = {
    "parametric": "#0072B2",
    "rollout": "#D55E00",
    "optimal": "#000000",
    "lookahead": "#009E73",
    "rollout-greedy": "#CC79A7",
    "greedy": "#E69F00",
    "random": "#56B4E9",
}
DASHES: dict[str, Any] = {  # so that a curve that lies on another does not hide it
    "parametric": "-",
    "rollout": (0, (4, 3)),
    "optimal": (0, (1, 3)),
    "lookahead": "-",
    "rollout-greedy": (0, (5, 2, 1, 2)),
    "greedy": (0, (6, 3)),
    "random": (0, (2, 2)),
}
MARKERS = dict(zip(COLOURS, "os*^DvP", strict=True))
for _name in STRATEGIES:  # a rule that has no style of its own yet
    COLOURS.setdefault(_name, "#777777")
    DASHES.setdefault(_name, "-")
    MARKERS.setdefault(_name, "X")
WIDTH = 8.0  # inches

_SETTINGS: Any = {
    "text.parse_math": False,  # names are text, whatever dollar signs they hold
    "text.usetex": False,
    "font.size": 10,
    "axes.titlesize": 11,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 8),
    "grid.color": "#e8e8e8",
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
    "pdf.fonttype": 42,
}
_DRAWING = threading.RLock()  # Matplotlib's settings are global


@contextmanager
def styled() -> Iterator[None]:
    with _DRAWING, matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def rendered(figure: Figure, format: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=format, dpi=130, metadata={"Creator": FIGURE_MARK})
    return buffer.getvalue()


def label(name: str, width: int = 24) -> str:
    text = printable(name)
    return text if len(text) <= width else f"{text[: width - 9]}…{text[-8:]}"


def name_ticks(axis: Axis, names: Sequence[str], most: int = 14, width: int = 24) -> None:
    """Positions 0, 1, ... carry names, thinned out evenly where there are many."""
    positions = range(0, len(names), -(-len(names) // most))
    axis.set_ticks(positions, [label(names[position], width) for position in positions])
