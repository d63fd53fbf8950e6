"""Array types, and the index arithmetic of compressed rows."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.integer[Any]]
Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]


def row_starts(row_of: Ints, rows: int) -> Ints:
    """Return (rows + 1,) offsets of items that are sorted by row."""
    return np.concatenate(([0], np.cumsum(np.bincount(row_of, minlength=rows))))


def row_owners(starts: Ints) -> Ints:
    """Return the row of each item: the inverse of `row_starts`."""
    return np.repeat(np.arange(len(starts) - 1), np.diff(starts))


def row_items(starts: Ints, rows: Ints) -> tuple[Ints, Ints]:
    """Every item of the given rows, as (position in `rows`, item)."""
    sizes = starts[rows + 1] - starts[rows]
    owner = np.repeat(np.arange(len(rows)), sizes)
    return owner, np.arange(len(owner)) + (starts[rows] - np.cumsum(sizes) + sizes)[owner]


def positions(keys: Ints, wanted: Ints) -> Ints:
    """Where each wanted value stands in the sorted `keys`, or -1."""
    if not len(keys):
        return np.full(len(wanted), -1)
    found = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return np.where(keys[found] == wanted, found, -1)


def union(first: Ints, second: Ints) -> Ints:
    """Return the sorted values that are in either. NumPy's own hashes them, ten times as slowly."""
    both = np.sort(np.concatenate((first, second)))
    return both[np.diff(both, prepend=both[:1] - 1) != 0]


def sum_by(row_of: Ints, amounts: Floats | Ints, rows: int = 0) -> Floats:
    return np.bincount(row_of, amounts, rows).astype(float, copy=False)


def best_in_rows(row_of: Ints, score: Floats) -> Ints:
    """Return the first item of highest score in each row that has items.

    Items are sorted by row.
    """
    if not len(row_of):
        return np.zeros(0, dtype=np.int64)
    starts = np.flatnonzero(np.diff(row_of, prepend=-1))
    top = np.repeat(np.maximum.reduceat(score, starts), np.diff(starts, append=len(score)))
    return np.minimum.reduceat(np.where(score == top, np.arange(len(score)), len(score)), starts)


def spread(size: int, most: int) -> Ints:
    """All of 0 to size − 1, or `most` of them evenly spaced, with both ends."""
    return np.linspace(0, size - 1, min(size, most)).round().astype(np.int64)


def aligned_zeros(size: int, dtype: Any) -> NDArray[Any]:
    """Return zeros that start on a cache line, and share none with another thread's data."""
    line = 128  # bytes: two lines of most processors, which fetch them in pairs
    buffer = np.zeros(size * np.dtype(dtype).itemsize + 2 * line, dtype=np.uint8)
    return np.ndarray(size, dtype, buffer, -buffer.ctypes.data % line)
