"""The restrictions that a search may choose among, coded as rows of small integers."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cmcx.model.arrays import Bools, Ints
from cmcx.model.chain import Chain
from cmcx.model.policy import Restriction, opening_periods
from cmcx.model.structure import Structure


@dataclass(frozen=True, eq=False)
class RestrictionRange:
    """One restriction, as far as it is known before the search."""

    choices: Ints  # pairs
    unknown: int  # how many of them to pick; 0 takes them all
    earliest: int
    latest: int

    @property
    def width(self) -> int:
        return self.unknown or len(self.choices)


@dataclass(frozen=True, eq=False)
class Candidates:
    """C policies that each withhold M pairs."""

    pairs: Ints  # (C, M)
    until: Ints  # (C, M)
    rank: Ints  # (C, P), or (C, 0) where the control listed first wins ties

    def __len__(self) -> int:
        return len(self.pairs)

    def take(self, rows: Ints | list[int]) -> "Candidates":
        return Candidates(self.pairs[rows], self.until[rows], self.rank[rows])


def join(*parts: Candidates) -> Candidates:
    columns = zip(*((part.pairs, part.until, part.rank) for part in parts), strict=True)
    return Candidates(*map(np.concatenate, columns))


@dataclass(frozen=True, eq=False)
class Space:
    """A code has a column for each range's time, then one for each unknown pair; all from 0."""

    ranges: tuple[RestrictionRange, ...]
    # For ranges that were found and not given: (levels, M) labels of pairs that may move together.
    families: Ints | None = None

    @cached_property
    def sizes(self) -> Ints:
        """How many values each column has."""
        times = [one.latest - one.earliest + 1 for one in self.ranges]
        picks = [len(one.choices) for one in self.ranges for _ in range(one.unknown)]
        return np.array(times + picks, dtype=np.int64)

    @cached_property
    def owner(self) -> Ints:
        """(M,) the range of each withheld pair."""
        return np.repeat(np.arange(len(self.ranges)), [one.width for one in self.ranges])

    @cached_property
    def picked(self) -> Bools:
        """(M,) which of the withheld pairs are unknown."""
        return np.array([one.unknown > 0 for one in self.ranges], dtype=bool)[self.owner]

    @cached_property
    def window(self) -> tuple[Ints, Ints]:
        """(M,) each: the earliest and the latest `until`."""
        table = np.array([(one.earliest, one.latest) for one in self.ranges], dtype=np.int64)
        earliest, latest = table.reshape(-1, 2)[self.owner].T
        return earliest, latest

    @cached_property
    def size(self) -> int:
        """The number of candidates. A pair may be picked twice, so `pairs: 3` means up to 3."""
        return math.prod(
            (one.latest - one.earliest + 1)
            * math.comb(len(one.choices) + one.unknown - 1, one.unknown)
            for one in self.ranges
        )

    @property
    def log10_size(self) -> float:
        return math.log10(self.size)

    @cached_property
    def _first_choices(self) -> Ints:
        parts = [np.resize(one.choices, one.width) for one in self.ranges]
        return np.concatenate([np.zeros(0, dtype=np.int64), *parts])

    def decode(self, codes: Ints) -> Candidates:
        pairs = np.tile(self._first_choices, (len(codes), 1))
        for column, place in enumerate(np.flatnonzero(self.picked), len(self.ranges)):
            pairs[:, place] = self.ranges[self.owner[place]].choices[codes[:, column]]
        until = np.ascontiguousarray(codes[:, self.owner] + self.window[0])
        return Candidates(pairs, until, np.zeros((len(codes), 0), dtype=np.int16))

    def restrictions(self, chain: Chain, pairs: Ints, until: Ints) -> tuple[Restriction, ...]:
        """One for each given range, or one for each time that found pairs open."""
        found = self.families is not None
        until = opening_periods(chain, pairs, until)[pairs] if found else until
        label = until if found else self.owner
        return tuple(
            Restriction(
                tuple(chain.pair_name(pair) for pair in np.unique(pairs[label == one])),
                int(until[label == one][0]),
            )
            for one in np.unique(label[until > 1] if found else label)
        )


def automatic_space(chain: Chain, structure: Structure, horizon: int) -> Space:
    """Group the restrictive pairs by the end component they leave and those they can enter."""
    groups: dict[tuple[int, frozenset[int]], list[int]] = {}
    leaves_region = np.zeros(chain.pairs, dtype=bool)
    for pair in structure.restrictive:
        own = slice(chain.first_transition[pair], chain.first_transition[pair + 1])
        state, targets = chain.pair_state[pair], chain.target[own][chain.probability[own] > 0]
        left = structure.component[state]
        groups.setdefault((left, frozenset(structure.component[targets]) - {left}), []).append(pair)
        leaves_region[pair] = (structure.region[targets] != structure.region[state]).any()
    ranges = tuple(RestrictionRange(np.array(own), 0, 1, horizon + 1) for own in groups.values())
    pairs = np.array([pair for own in groups.values() for pair in own], dtype=np.int64)
    states = chain.pair_state[pairs]
    families = [
        pairs,
        Space(ranges).owner,
        structure.component[states],
        2 * structure.region[states] + leaves_region[pairs],
    ]
    return Space(ranges, np.array(families))
