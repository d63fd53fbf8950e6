"""A grid maze, and the chain that walks it."""

from dataclasses import dataclass, replace

import numpy as np

from cmcx.errors import Place
from cmcx.model.arrays import Bools
from cmcx.model.builder import Rows, build_chain
from cmcx.model.chain import Chain

CONTROLS = ("up", "down", "left", "right")
UP, DOWN, LEFT, RIGHT = range(4)
_SIDEWAYS = np.array([(LEFT, RIGHT), (LEFT, RIGHT), (UP, DOWN), (UP, DOWN)])


@dataclass(frozen=True, eq=False)
class Maze:
    """Cells are indexed from 0, row by row from the top left, and named from 1."""

    passable: Bools  # (H, W, 4) whether each control leaves the cell
    traps: tuple[int, ...]
    start: int
    goal: tuple[int, ...]
    drawing: str
    notes: tuple[str, ...] = ()

    @property
    def height(self) -> int:
        return self.passable.shape[0]

    @property
    def width(self) -> int:
        return self.passable.shape[1]


def maze_chain(maze: Maze, slip: float = 0.0) -> Chain:
    """With chance `slip` a move goes sideways instead, to either side alike."""
    cells = np.arange(maze.height * maze.width)
    moves = maze.passable.reshape(-1, 4) * np.array([-maze.width, maze.width, -1, 1])
    moves[list(maze.traps)] = 0
    directions = np.column_stack((np.arange(4), _SIDEWAYS))[:, : 3 if slip else 1]
    target = (cells[:, None] + moves)[:, directions]  # (cell, control, outcome)
    state, control, outcome = np.indices(target.shape).reshape(3, -1)
    weight = np.array([1 - slip, slip / 2, slip / 2])[outcome]
    rows = Rows([str(cell + 1) for cell in cells], CONTROLS, state, control, target.ravel(), weight)
    chain = build_chain(rows, Place("the maze"))
    return replace(chain, start=maze.start, goal=maze.goal, maze=maze, notes=maze.notes)
