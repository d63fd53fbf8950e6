"""Laying an agent's arrays out in one buffer, so that to copy the agent is to copy that.

An agent is a tree of named tuples. Its read-only arrays are constants, which all copies share.
Arrays in fields whose names start with `scratch` hold nothing between calls, and are not copied.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cmcx.engine.jit import inlined
from cmcx.model.arrays import Ints, aligned_zeros

Records = NDArray[Any]  # a structured array

NONE = -1  # the end of a linked list


class Sizes(NamedTuple):
    """How much an agent has room for. It need not use it all."""

    states: int
    pairs: int
    outcomes: int  # of all the pairs together


def constant(array: NDArray[Any]) -> NDArray[Any]:
    """Mark an array as shared between copies, which Numba then refuses to write to."""
    array.flags.writeable = False
    return array


def map_arrays(tree: Any, change: Callable[..., Any], *others: Any, name: str = "") -> Any:
    """Return the tree with `change(name, array, *the others' arrays)` for each that can change."""
    if isinstance(tree, tuple):
        fields = zip(tree._fields, tree, *others, strict=True)  # type: ignore[attr-defined]
        return type(tree)(*(map_arrays(own, change, *rest, name=key) for key, own, *rest in fields))
    if isinstance(tree, np.ndarray) and tree.flags.writeable:
        return change(name, tree, *others)
    return tree


def pack(*trees: Any) -> tuple[Any, ...]:
    """Return a new buffer, and then copies of the trees whose arrays lie in it."""
    words = 0

    def measure(name: str, array: Records) -> None:
        nonlocal words
        if not name.startswith("scratch"):
            words += -(-array.nbytes // 8)

    def place(name: str, array: Records) -> Records:
        if name.startswith("scratch"):
            return np.zeros(array.shape, array.dtype)
        view: Records = np.ndarray(array.shape, array.dtype, buffer, 8 * words)
        view[...] = array
        measure(name, array)
        return view

    for tree in trees:
        map_arrays(tree, measure)
    buffer, words = aligned_zeros(words, np.int64), 0
    return buffer, *(map_arrays(tree, place) for tree in trees)


def refill(blank: Any, old: Any) -> None:
    """Copy all that `old` holds into `blank`, which has at least as much room."""

    def fill(name: str, array: Records, content: Records) -> Records:
        if not name.startswith("scratch"):
            array[: len(content)] = content
        return array

    map_arrays(blank, fill, old)


@inlined
def copy_into(buffer: Ints, source: Ints) -> None:
    """Overwrite one agent's buffer with another's."""
    for index in range(len(source)):
        buffer[index] = source[index]
