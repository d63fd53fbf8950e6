"""Choosing a model file's reader: by content first, since extensions vary."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from cmcx import limits
from cmcx.errors import Place
from cmcx.formats.arrays import Layout, looks_like_arrays, read_arrays
from cmcx.formats.dot import looks_like_dot, read_dot
from cmcx.formats.maze import looks_like_maze, parse_maze
from cmcx.formats.native import looks_like_native, read_native
from cmcx.formats.prism import looks_like_prism, read_prism
from cmcx.formats.table import read_table
from cmcx.formats.text import TextFile, decode, read_bytes
from cmcx.model.chain import Chain
from cmcx.model.maze import maze_chain


@dataclass(frozen=True)
class _Format:
    recognises: Callable[[str], bool]
    suffixes: tuple[str, ...]  # whose reader explains a file that nothing recognises
    read: Callable[[TextFile], Chain]


def _read_maze(file: TextFile) -> Chain:
    return maze_chain(parse_maze(file.text, file.place))


_FORMATS = (
    _Format(looks_like_native, (), read_native),
    _Format(looks_like_dot, (".dot", ".gv"), read_dot),
    _Format(looks_like_prism, (".tra",), read_prism),
    _Format(looks_like_maze, (".maze", ".map"), _read_maze),
)


def read_model(
    path: Path, layout: Layout | None = None, array: str | None = None, encoding: str | None = None
) -> Chain:
    data = read_bytes(path, limits.MODEL_BYTES)
    suffix = path.suffix.lower()
    if looks_like_arrays(data) or suffix in (".npy", ".npz"):
        return read_arrays(data, Place(str(path)), layout, array)
    file = decode(path, data, encoding)
    del data
    readers = [one.read for one in _FORMATS if one.recognises(file.text)]
    readers += [one.read for one in _FORMATS if suffix in one.suffixes]
    chain = (readers[0] if readers else read_table)(file)
    return replace(chain, notes=(*file.notes, *chain.notes))
