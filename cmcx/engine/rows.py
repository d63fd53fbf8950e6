"""Sampling rows of integers, and finding the distinct ones.

NumPy can do both, but holds the GIL for as long as it takes to simulate the rows afterwards.
"""

from typing import Any

import numpy as np

from cmcx.engine.jit import at, kernel, unsigned, wide
from cmcx.engine.streams import branch, uniform
from cmcx.model.arrays import Floats, Ints


def distinct_rows(rows: Ints) -> tuple[Ints, Ints]:
    """Return where each distinct row first stands, and each row's place among those."""
    table = np.full(2 << len(rows).bit_length(), -1, dtype=np.int32)
    first, place = np.empty((2, len(rows)), dtype=np.int64)
    return first[: _number_rows(rows, table, first, place)], place


@kernel
def _number_rows(rows: Ints, table: Ints, first: Ints, place: Ints) -> int:
    found = 0
    for row in range(len(rows)):
        digest = unsigned(0)
        for column in range(rows.shape[1]):
            digest = branch(digest, rows[row, column])
        slot = wide(digest) & (len(table) - 1)
        while table[slot] >= 0:
            same = True
            for column in range(rows.shape[1]):
                same &= rows[row, column] == rows[first[table[slot]], column]
            if same:
                break
            slot = (slot + 1) & (len(table) - 1)
        if table[slot] < 0:
            table[slot], first[found] = found, row
            found += 1
        place[row] = table[slot]
    return found


@kernel
def sample_columns(starts: Ints, values: Ints, chances: Floats, stream: Any, rows: Ints) -> None:
    """Column c of `rows` gets values[starts[c]:starts[c + 1]] in proportion to their chances.

    Each column is a systematic sample, shuffled: one pass, and no search.
    """
    count = len(rows)
    for column in range(rows.shape[1]):
        own = branch(stream, column)
        index, last = starts[column], starts[column + 1] - 1
        covered = chances[index] * count + uniform(own, count)
        for row in range(count):
            while covered < row + 1 and index < last:
                index += 1
                covered += at(chances, index) * count
            other = unsigned(uniform(own, row) * (row + 1))
            rows[row, column] = rows[other, column]
            rows[other, column] = at(values, index)
