"""The maze, with how often each cell was visited and the path that was found."""

from collections.abc import Mapping
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from cmcx.model.arrays import Bools, Ints
from cmcx.model.chain import Chain
from cmcx.model.maze import DOWN, LEFT, RIGHT, UP, Maze

_WALLS_UP_TO = 160  # cells a side; beyond this, walls would hide the visits
_NUMBERS_UP_TO = 10
_PATH = "#D55E00"
_BLOCK = "#333333"


def maze_figure(chain: Chain, visits: Ints, found: Mapping[str, Any] | None = None) -> Figure:
    maze = chain.maze
    assert maze is not None
    side = max(maze.height, maze.width)
    inches = float(np.clip(3.6 + side / 8, 4, 8))
    figure = Figure((max(inches * maze.width / side, 2) + 1.2, max(inches * maze.height / side, 2)))
    axes = figure.subplots()
    shades = ListedColormap(matplotlib.colormaps["Blues"](np.linspace(0.12, 0.58, 128)))
    by_cell = np.zeros((maze.height, maze.width), dtype=visits.dtype)
    by_cell.flat[maze.cells] = visits
    grid = np.ma.masked_equal(by_cell, 0)
    # Not the largest count: a trap is an outlier.
    top = max(np.percentile(visits[visits > 0], 98), 2) if visits.any() else 2
    image = axes.imshow(grid, cmap=shades, vmin=0, vmax=top, interpolation="nearest")
    figure.colorbar(
        image,
        label="Visits (white: none)",
        shrink=0.8,
        extend="max" if visits.max() > top else "neither",
        ticks=MaxNLocator(6, integer=True),
    )
    cell = 72 * inches / side  # in points
    if maze.solid is not None:
        blocks = np.ma.masked_equal(maze.solid, False)
        axes.imshow(blocks, cmap=ListedColormap([_BLOCK]), interpolation="nearest")
    between_cells = maze.solid is None and side <= _WALLS_UP_TO
    _draw_walls(axes, maze, float(np.clip(cell / 14, 0.3, 2.5)), between_cells)
    if found:
        path = maze.cells[[chain.state_index[name] for name in found["states"]]]
        row, column = np.divmod(path, maze.width)
        axes.plot(column, row, color=_PATH, lw=np.clip(cell / 6, 1, 3.5), solid_capstyle="round")
    start = chain.state_index[found["start"]] if found else chain.start
    goal = [chain.state_index[name] for name in found["goal"]] if found else chain.goal
    for name, cells, marker, colour in (
        ("start", maze.cells[[start]], "o", "#009E73"),
        ("goal", maze.cells[list(goal)], "*", "#F0E442"),
        ("trap", np.array(maze.traps), "X", "#000000"),
    ):
        if len(cells):
            row, column = np.divmod(cells, maze.width)
            size = np.clip(cell / 2, 3 if name == "trap" else 8, 14) * (
                1.3 if name == "goal" else 1
            )
            axes.plot(
                column,
                row,
                marker,
                color=colour,
                mec="black",
                mew=0.6,
                ms=size,
                label=name,
                clip_on=False,
                zorder=5,
            )
    if side <= _NUMBERS_UP_TO:
        for index, name in zip(maze.cells.tolist(), chain.states, strict=True):
            axes.text(index % maze.width - 0.42, index // maze.width - 0.4, name, va="top", size=7)
    axes.set(xlim=(-0.6, maze.width - 0.4), ylim=(maze.height - 0.4, -0.6))
    axes.set_axis_off()
    figure.legend(loc="outside lower center", ncols=3, handletextpad=0.1)
    return figure


def _draw_walls(axes: Axes, maze: Maze, width: float, inner: bool) -> None:
    right, left = maze.passable[:, :-1, RIGHT], maze.passable[:, 1:, LEFT]
    down, up = maze.passable[:-1, :, DOWN], maze.passable[1:, :, UP]
    east, south = maze.width - 0.5, maze.height - 0.5
    style: dict[str, Any] = {"color": "black", "lw": width, "solid_capstyle": "projecting"}
    axes.plot(
        [-0.5, east, east, -0.5, -0.5], [-0.5, -0.5, south, south, -0.5], clip_on=False, **style
    )
    if not inner:
        return

    def between(where: Bools, dx: float, dy: float) -> tuple[Any, Any]:
        row, column = np.nonzero(where)
        return column + dx, row + dy

    ends = np.array([-0.5, 0.5, np.nan])  # one line with gaps draws much faster than many
    x, y = between(~right & ~left, 0.5, 0)
    axes.plot(np.repeat(x, 3), (y[:, None] + ends).ravel(), **style)
    x, y = between(~down & ~up, 0, 0.5)
    axes.plot((x[:, None] + ends).ravel(), np.repeat(y, 3), **style)
    for doors, offset, marker in (
        (right & ~left, (0.5, 0), ">"),
        (left & ~right, (0.5, 0), "<"),
        (down & ~up, (0, 0.5), "v"),
        (up & ~down, (0, 0.5), "^"),
    ):
        if doors.any():
            axes.plot(*between(doors, *offset), marker, color="black", ms=2 + 4 * width, zorder=4)
