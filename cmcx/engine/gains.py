"""Predicted information gain in constant time.

With T = n + Sα and ψ(a) = a(a+1)·ln(1 + 1/a) − a,

    gain = (Σ_j ψ(F_j + α) − ψ(T)) / (T (T+1) ln 2)

A pair keeps Σ_j (ψ(F_j + α) − ψ(α)) as a scaled integer. Pairs with the same counts therefore
have exactly the same gain, whatever order the counts came in.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cmcx.model.arrays import Floats

_SCALE = 2.0**40
_ROW = np.dtype(
    [
        ("rise", "i8"),  # ψ(c + α) − ψ(c − 1 + α): what a count adds to the sum on reaching c
        ("base", "f8"),  # Sψ(α) − ψ(T), for c tries
        ("scale", "f8"),  # 1 / (T (T+1) ln 2), for c tries
    ],
    align=True,
)

Table = NDArray[Any]  # of _ROW, indexed by a count c


def _psi(a: Floats) -> Floats:
    series = 0.5 - 1 / (6 * a) + 1 / (12 * a * a) - 1 / (20 * a * a * a)  # where digits cancel
    return np.where(a > 1000, series, a * (a + 1) * np.log1p(1 / a) - a)


def gain_table(states: int, alpha: float, most: int) -> Table:
    """For counts from 0 to `most`."""
    count = np.arange(most + 1.0)
    total = count + states * alpha
    single = _psi(count + alpha)
    table = np.zeros(most + 1, dtype=_ROW)
    table["rise"][1:] = np.diff(np.round((single - single[0]) * _SCALE))
    table["base"] = (states * single[0] - _psi(total)) * _SCALE
    if states > 1:  # otherwise nothing can be learned, and rounding must not say that it can
        table["scale"] = 1 / (total * (total + 1) * np.log(2) * _SCALE)
    return table


def gain(table: Table, psi: Any, tries: Any) -> Any:
    """Of one pair or of arrays of them. The agent compiles this same function."""
    row = table[tries]
    return (psi + row["base"]) * row["scale"]


def repeated_gains(table: Table) -> Floats:
    """The gain of a pair after each number of tries that all had the same outcome."""
    return gain(table, np.cumsum(table["rise"]), np.arange(len(table)))
