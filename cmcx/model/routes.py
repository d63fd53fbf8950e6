"""Regions form an acyclic graph, so one run follows one route through them."""

from dataclasses import dataclass
from graphlib import TopologicalSorter

import numpy as np

from cmcx.model.arrays import Bools, Floats, Ints, sum_by
from cmcx.model.chain import Chain
from cmcx.model.structure import Structure


@dataclass(frozen=True)
class Exit:
    """The pairs of one region that can enter the same other regions."""

    pairs: tuple[int, ...]
    chances: dict[int, float]  # of entering each region, once one of the pairs has left


@dataclass(frozen=True, eq=False)
class Routes:
    start: int
    region: Ints  # (P,)
    inside: Bools  # (P,) reachable, and never leaves its region
    exits: dict[int, list[Exit]]  # of each reachable region, the last regions first

    def totals(self, amount: float) -> Floats:
        """For each region, `amount` times the number of pairs that stay inside it."""
        return amount * sum_by(self.region, self.inside.astype(float))

    def best(self, worth: Floats, toll: float = 0) -> tuple[dict[int, float], dict[int, Exit]]:
        """Return each region's best worth with those after it, and the exit that gives it.

        `worth` is by region, and `toll` is added for each exit taken. A route may end anywhere.
        """
        value: dict[int, float] = {}
        choice: dict[int, Exit] = {}
        for region, exits in self.exits.items():
            onward = 0.0
            for one in exits:
                offer = toll + sum(chance * value[to] for to, chance in one.chances.items())
                if offer > onward:
                    onward, choice[region] = offer, one
            value[region] = float(worth[region]) + onward
        return value, choice


def find_routes(chain: Chain, structure: Structure) -> Routes:
    region = structure.region[chain.pair_state]
    reached = structure.reachable[chain.pair_state]
    entered = structure.region[chain.target]
    crossing = (chain.probability > 0) & (entered != region[chain.transition_pair])
    by_pair: dict[int, dict[int, float]] = {}
    for t in np.flatnonzero(crossing & reached[chain.transition_pair]):
        chances = by_pair.setdefault(int(chain.transition_pair[t]), {})
        chances[int(entered[t])] = chances.get(int(entered[t]), 0) + chain.probability[t]
    alike: dict[tuple[int, frozenset[int]], list[int]] = {}
    for pair, chances in by_pair.items():
        alike.setdefault((int(region[pair]), frozenset(chances)), []).append(pair)

    exits: dict[int, list[Exit]] = {int(one): [] for one in np.unique(region[reached])}
    for (left, targets), pairs in alike.items():
        mass = {to: sum(by_pair[pair][to] for pair in pairs) for to in sorted(targets)}
        exits[left].append(
            Exit(tuple(pairs), {to: m / sum(mass.values()) for to, m in mass.items()})
        )
    after = {left: [to for one in own for to in one.chances] for left, own in exits.items()}
    reached[list(by_pair)] = False
    order = TopologicalSorter(after).static_order()
    return Routes(int(structure.region[chain.start]), region, reached, {r: exits[r] for r in order})
