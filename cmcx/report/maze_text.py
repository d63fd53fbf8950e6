"""A path drawn into a maze's own drawing, for the terminal."""

from collections.abc import Mapping
from typing import Any

from rich.text import Text

from cmcx.model.maze import Maze

_ARROWS = {"up": "↑", "down": "↓", "left": "←", "right": "→"}


def drawn_path(maze: Maze, found: Mapping[str, Any]) -> Text:
    """Return the drawing with the policy's arrow in each empty cell, and the path in bold."""
    length = maze.drawing.index("\n") + 1
    drawing, marks = list(maze.drawing), []
    on_path = set(found["states"])
    for state, control in found["policy"].items():
        row, column = divmod(int(state) - 1, maze.width)
        if maze.solid is None:
            pitch = (length - 2) // maze.width
            row, column = 2 * row + 1, column * pitch + pitch // 2
        index = row * length + column
        if drawing[index] in " .":
            drawing[index] = _ARROWS[control]
        marks.append((index, "bold blue" if state in on_path else "dim"))
    text = Text("".join(drawing).rstrip("\n"))
    for index, style in marks:
        text.stylize(style, index, index + 1)
    return text
