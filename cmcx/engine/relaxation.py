"""The best J that a deterministic chain could give if moving within a region were free.

Put a price on each step, and use every pair along the best route for as long as its gain beats
the price. For any price, that profit plus the price of N steps bounds J from above.
"""

from dataclasses import dataclass

import numpy as np

from cmcx.model.arrays import Floats
from cmcx.model.routes import Routes

_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class Relaxation:
    bound: float  # on J, where the chain is deterministic
    profit: float  # of a pair that can be repeated, at the price of the lowest bound
    toll: float  # the profit of a pair that is used once


def relax(routes: Routes, gains: Floats) -> Relaxation:
    """`gains` holds a pair's gain on each of N tries."""
    sizes, totals, rising = routes.totals(1.0), np.append(0, np.cumsum(gains)), -gains

    def priced(log_price: float) -> Relaxation:
        price = np.exp(log_price)
        uses = int(np.searchsorted(rising, -price))
        profit, toll = totals[uses] - uses * price, gains[0] - price
        value = routes.best(sizes * profit, toll)[0][routes.start]
        return Relaxation(float(value + price * len(gains)), float(profit), float(toll))

    if gains[0] <= 0:
        return Relaxation(0.0, 0.0, 0.0)
    low, high = np.log(max(gains[-1], 1e-300)), np.log(gains[0])
    while high - low > 1e-9:  # the bound is convex in the price
        left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
        low, high = (low, right) if priced(left).bound <= priced(right).bound else (left, high)
    return priced(high)
