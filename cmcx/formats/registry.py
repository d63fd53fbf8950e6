"""The table of formats. A new format is one file and one line here."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from cmcx.formats import arrays, drn, maze, native, prism, table
from cmcx.formats.diagrams import dot, mermaid, plantuml
from cmcx.formats.reading import ModelFile, Reading
from cmcx.formats.writing import Export

Writer = Callable[[Export, Path], dict[Path, bytes]]


@dataclass(frozen=True)
class Format:
    recognises: Callable[[ModelFile], bool]  # by content, since suffixes vary
    suffixes: tuple[str, ...]  # claim a file that none recognises; the first is the one written
    read: Callable[[ModelFile], Reading]
    write: Writer | None = None


# The first to recognise a file reads it. Binary formats lead, since asking for the text of a
# binary file refuses it.
FORMATS = (
    Format(arrays.recognises, (".npz", ".npy"), arrays.read, arrays.write),
    Format(native.recognises, (), native.read),
    Format(table.recognises, (".csv",), table.read, table.write),
    Format(mermaid.recognises, (".mmd", ".mermaid"), mermaid.read, mermaid.write),
    Format(plantuml.recognises, (".puml", ".plantuml"), plantuml.read),
    Format(dot.recognises, (".dot", ".gv"), dot.read, dot.write),
    Format(drn.recognises, (".drn",), drn.read, drn.write),
    Format(prism.recognises, (".tra",), prism.read, prism.write),
    Format(maze.recognises, (".maze", ".map"), maze.read),
)
