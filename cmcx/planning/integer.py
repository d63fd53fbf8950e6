"""Building and solving a sparse mixed-integer programme with HiGHS."""

import ctypes
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

from cmcx.engine.crew import Crew
from cmcx.model.arrays import Floats, Ints

_LARGEST_PROFIT = 1e4  # the solver's tolerances are absolute, and late gains are tiny
_SILENCE = threading.Lock()


@dataclass(frozen=True, eq=False)
class Solution:
    values: Floats | None  # the best found
    bound: float  # on the profit
    finished: bool


@dataclass
class Programme:
    """Maximises profit over variables that run from 0 to their tops."""

    _columns: list[Floats] = field(default_factory=list)  # rows of (profit, top, whole)
    _ranges: list[Floats] = field(default_factory=list)  # rows of (low, high)
    _entries: list[Any] = field(default_factory=list)

    def variables(self, count: int, top: Any, profit: Any = 0, whole: bool = False) -> Ints:
        first = sum(map(len, self._columns))
        self._columns.append(_table(count, profit, top, whole))
        return first + np.arange(count)

    def constrain(self, count: int, low: Any, high: Any, *terms: tuple[Any, Ints, Any]) -> None:
        """Add `count` rows. Each term is (row among these, variable, coefficient), as arrays."""
        first = sum(map(len, self._ranges))
        self._ranges.append(_table(count, low, high))
        self._entries += [_table(len(var), first + row, var, value) for row, var, value in terms]

    def solve(self, seconds: float, crew: Crew) -> Solution:
        profit, top, whole = np.concatenate(self._columns).T
        low, high = np.concatenate(self._ranges).T
        row, column, value = np.concatenate(self._entries).T
        where = row.astype(np.int32), column.astype(np.int32)
        matrix = csr_array((value, where), shape=(len(low), len(top)))
        scale = _LARGEST_PROFIT / profit.max()
        with ExitStack() as silence:
            silence.enter_context(_silenced())
            crew.at_stop.append(silence.close)  # the solver cannot be interrupted
            result = milp(
                -scale * profit,
                constraints=LinearConstraint(matrix, low, high),
                integrality=whole,
                bounds=Bounds(0, top),
                options={"time_limit": seconds, "mip_rel_gap": 0},
            )
        bound = result.get("mip_dual_bound")
        return Solution(result.x, np.inf if bound is None else -bound / scale, result.status == 0)


def _table(count: int, *columns: Any) -> Floats:
    return np.column_stack([np.broadcast_to(column, count) for column in columns]).astype(float)


@contextmanager
def _silenced() -> Iterator[None]:
    """HiGHS prints from C whatever its options say, so the descriptor itself is diverted."""
    with _SILENCE, open(os.devnull, "w") as sink:  # noqa: PTH123
        sys.stdout.flush()
        saved = os.dup(1)
        os.dup2(sink.fileno(), 1)
        try:
            yield
        finally:
            with suppress(OSError, TypeError):  # no C library by that name on Windows
                ctypes.CDLL(None).fflush(None)
            os.dup2(saved, 1)
            os.close(saved)
