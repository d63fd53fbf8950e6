"""What the cross-entropy method samples codes from."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from cmcx.engine.rows import sample_columns
from cmcx.model.arrays import Ints, spread
from cmcx.model.chain import Chain
from cmcx.search.space import Space

_MOST_TIMES = 1024  # a longer range is sampled on a grid, and left to the polish to refine
_MOST_VALUES = 2_000_000  # over all the columns


class Distribution(Protocol):
    def sample(self, rng: np.random.Generator, count: int) -> Ints: ...

    def fit(self, elite: Ints, smoothing: float) -> None:
        """Move the share `smoothing` of the way to the elite's distribution."""


class Categorical:
    """Each column on its own: one distribution over whole pairs, or over times."""

    def __init__(self, space: Space, _chain: Chain) -> None:
        most = int(np.clip(_MOST_VALUES // len(space.sizes), 16, _MOST_TIMES))
        grids = [
            spread(size, most if column < len(space.ranges) else size)
            for column, size in enumerate(space.sizes)
        ]
        sizes = [len(grid) for grid in grids]
        self._starts = np.append(0, np.cumsum(sizes))
        self._values = np.concatenate(grids)
        self._chances = np.repeat(1 / np.array(sizes), sizes)
        self._bases = np.cumsum(space.sizes) - space.sizes  # make values differ between columns
        self._keys = self._values + np.repeat(self._bases, sizes)

    def sample(self, rng: np.random.Generator, count: int) -> Ints:
        codes = np.empty((count, len(self._bases)), dtype=np.int64)
        stream = np.uint64(rng.bit_generator.random_raw())
        sample_columns(self._starts, self._values, self._chances, stream, codes)
        return codes

    def fit(self, elite: Ints, smoothing: float) -> None:
        self._chances *= 1 - smoothing
        np.add.at(
            self._chances, self._keys.searchsorted(elite + self._bases), smoothing / len(elite)
        )


class Binomial:
    """The paper's: a binomial for each time, and for each unknown pair's state and control."""

    def __init__(self, space: Space, chain: Chain) -> None:
        self._times = len(space.ranges)
        self._grids = []  # for each unknown pair: its choices' states and controls, from 0
        tops = list(space.sizes[: self._times] - 1)
        for one in space.ranges:
            state = np.unique(chain.pair_state[one.choices], return_inverse=True)[1]
            control = np.unique(chain.pair_control[one.choices], return_inverse=True)[1]
            self._grids += [(state, control)] * one.unknown
            tops += [state.max(), control.max()] * one.unknown
        self._tops = np.array(tops)
        self._chances = np.full(len(tops), 0.5)

    def sample(self, rng: np.random.Generator, count: int) -> Ints:
        draws = rng.binomial(self._tops, self._chances, (count, len(self._tops)))
        columns = list(draws.T[: self._times])
        for index, (state, control) in enumerate(self._grids):
            width, at = control.max() + 1, self._times + 2 * index
            # A control that its state lacks stands for the next pair that exists.
            choice = np.searchsorted(
                state * width + control, draws[:, at] * width + draws[:, at + 1]
            )
            columns.append(np.minimum(choice, len(state) - 1))
        return np.column_stack(columns)

    def fit(self, elite: Ints, smoothing: float) -> None:
        means = list(elite[:, : self._times].mean(axis=0))
        for (state, control), column in zip(self._grids, elite.T[self._times :], strict=True):
            means += [state[column].mean(), control[column].mean()]
        self._chances += smoothing * (np.array(means) / np.maximum(self._tops, 1) - self._chances)
        self._chances = self._chances.clip(0, 1)


DISTRIBUTIONS: dict[str, Callable[[Space, Chain], Distribution]] = {
    "categorical": Categorical,
    "binomial": Binomial,
}
