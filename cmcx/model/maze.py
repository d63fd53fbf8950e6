"""A grid maze, and the chain that walks it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cmcx.errors import Place
from cmcx.model.arrays import Bools, Ints
from cmcx.model.builder import Rows, build_chain
from cmcx.model.chain import Chain

CONTROLS = ("up", "down", "left", "right")
UP, DOWN, LEFT, RIGHT = range(4)
_SIDEWAYS = np.array([(LEFT, RIGHT), (LEFT, RIGHT), (UP, DOWN), (UP, DOWN)])


@dataclass(frozen=True, eq=False)
class Maze:
    """Cells are indexed from 0, row by row from the top left, and named from 1.

    In a block maze some cells are walls. They keep their place in that order, but are no states.
    """

    passable: Bools  # (H, W, 4) whether each control leaves the cell
    traps: tuple[int, ...]
    start: int
    goal: tuple[int, ...]
    drawing: str
    notes: tuple[str, ...] = ()
    solid: Bools | None = None  # (H, W) the cells that are walls, in a block maze
    kind: str = "a maze with walls between its cells"  # how its drawing was read
    start_guessed: bool = False

    @property
    def height(self) -> int:
        return self.passable.shape[0]

    @property
    def width(self) -> int:
        return self.passable.shape[1]

    @cached_property
    def cells(self) -> Ints:
        """(S,) the cell of each state."""
        if self.solid is None:
            return np.arange(self.height * self.width)
        return np.flatnonzero(~self.solid)

    @property
    def names(self) -> tuple[str, ...]:
        """(S,) the name of each state."""
        return tuple(map(str, (self.cells + 1).tolist()))


def maze_chain(maze: Maze, slip: float = 0.0) -> Chain:
    """With chance `slip` a move goes sideways instead, to either side alike."""
    cells = maze.cells
    moves = maze.passable.reshape(-1, 4)[cells] * np.array([-maze.width, maze.width, -1, 1])
    moves[np.isin(cells, maze.traps)] = 0
    directions = np.column_stack((np.arange(4), _SIDEWAYS))[:, : 3 if slip else 1]
    target = np.searchsorted(cells, cells[:, None] + moves)[:, directions]  # (S, control, outcome)
    state, control, outcome = np.indices(target.shape).reshape(3, -1)
    weight = np.array([1 - slip, slip / 2, slip / 2])[outcome]
    rows = Rows(maze.names, CONTROLS, state, control, target.ravel(), weight)
    start, *goal = np.searchsorted(cells, [maze.start, *maze.goal]).tolist()
    chain = build_chain(rows, Place("the maze"))
    return replace(chain, start=start, goal=tuple(goal), maze=maze, notes=maze.notes)
