"""A path drawn into a maze's own drawing, for the terminal."""

from collections.abc import Mapping
from typing import Any

from rich.text import Text

from cmcx.model.maze import Maze

_ARROWS = {"up": "↑", "down": "↓", "left": "←", "right": "→"}


def drawn_path(maze: Maze, found: Mapping[str, Any]) -> Text:
    lines = maze.drawing.splitlines()
    length, pitch = len(lines[0]) + 1, (len(lines[0]) - 1) // maze.width
    drawing, marks = list(maze.drawing), []
    on_path = set(found["states"])
    for state, control in found["policy"].items():
        row, column = divmod(int(state) - 1, maze.width)
        index = (2 * row + 1) * length + column * pitch + pitch // 2
        if drawing[index] == " ":
            drawing[index] = _ARROWS[control]
        marks.append((index, "bold blue" if state in on_path else "dim"))
    text = Text("".join(drawing).rstrip("\n"))
    for index, style in marks:
        text.stylize(style, index, index + 1)
    return text
