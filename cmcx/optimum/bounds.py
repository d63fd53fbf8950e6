"""The best that a deterministic chain could give if moving within a region were free.

Put a price on each step, and use every pair along the best route for as long as its profit beats
the price. For any price, that surplus plus the price of N steps bounds the total from above.
"""

from dataclasses import dataclass

import numpy as np

from cmcx.engine.simulator import Simulator
from cmcx.model.arrays import Floats
from cmcx.model.profits import Profits

_GOLDEN = (5**0.5 - 1) / 2
_ROUNDING = 1e-8  # a total this close to its bound meets it; rewards are kept to 28 bits


@dataclass(frozen=True)
class Relaxation:
    bound: float
    surplus: float  # of a pair that can be repeated, at the price of the lowest bound
    toll: float  # the surplus of a pair that is used once


def _best_total(simulator: Simulator, surplus: float, toll: float) -> float:
    """Return the most that the pairs of a run can add up to, if each is counted once."""
    routes = simulator.routes
    one_life = routes.best(routes.totals(surplus), toll)[0][routes.start]
    reachable = int(simulator.structure.reachable[simulator.chain.pair_state].sum())
    return min((1 + simulator.most_resets) * one_life, reachable * surplus)


def relax(simulator: Simulator, profits: Floats) -> Relaxation:
    """Find the price with the lowest bound. `profits` holds a pair's on each of N tries."""
    totals, rising = np.append(0, np.cumsum(profits)), -profits

    def priced(log_price: float) -> Relaxation:
        price = np.exp(log_price)
        uses = int(np.searchsorted(rising, -price))
        surplus, toll = float(totals[uses] - uses * price), float(profits[0] - price)
        bound = _best_total(simulator, surplus, toll) + price * len(profits)
        return Relaxation(float(bound), surplus, toll)

    if profits[0] <= 0:
        return Relaxation(0.0, 0.0, 0.0)
    low, high = np.log(max(profits[-1], 1e-300)), np.log(profits[0])
    while high - low > 1e-9:  # a golden-section search; whatever price it ends at, the bound holds
        left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
        low, high = (low, right) if priced(left).bound <= priced(right).bound else (left, high)
    return priced(high)


def most_pairs(simulator: Simulator) -> int:
    """Return a bound on how many different pairs one run can try."""
    return min(round(_best_total(simulator, 1, 1)), simulator.horizon)


def upper_bound(simulator: Simulator, profits: Profits | None) -> float | None:
    """Return what no policy's total can exceed, where that is known."""
    if profits is None or not simulator.chain.deterministic or simulator.carried is not None:
        return None
    if profits.exact:
        return relax(simulator, profits.of_try).bound
    return most_pairs(simulator) * float(profits.of_try.sum())


def meets(total: float, bound: float | None) -> bool:
    """Say whether a total has reached its bound, and so is the optimum."""
    return bound is not None and total >= bound * (1 - _ROUNDING)
