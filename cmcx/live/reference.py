"""The model that a system is compared with."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cmcx.model.arrays import Bools
from cmcx.model.chain import Chain
from cmcx.model.counts import Counts, Pair, by_pair
from cmcx.model.structure import absorbing
from cmcx.optimum.tour import triable_pairs


@dataclass(frozen=True, eq=False)
class Reference:
    chain: Chain
    counts: Counts | None = None  # behind its probabilities, where those are a run's estimates
    deterministic: bool = False  # whether the user said that the estimated system is
    other_starts: tuple[str, ...] = ()  # where that run's lives began, beside the chain's start
    fickle: tuple[str, ...] = ()  # the states whose controls came and went in that run

    @cached_property
    def starts(self) -> set[str]:
        return {self.chain.states[self.chain.start], *self.other_starts}

    @cached_property
    def expected(self) -> dict[str, dict[str, dict[str, float]]]:
        """The chance of each next state, by state and control. A run's untried pairs are absent."""
        chain, nested = self.chain, dict[str, dict[str, dict[str, float]]]()
        possible = np.flatnonzero(chain.probability > 0)
        pairs = chain.pair_names(chain.transition_pair[possible])
        ends = zip(
            chain.target[possible].tolist(), chain.probability[possible].tolist(), strict=True
        )
        for (state, control), (target, chance) in zip(pairs, ends, strict=True):
            nested.setdefault(state, {}).setdefault(control, {})[chain.states[target]] = chance
        return nested

    @cached_property
    def sure_targets(self) -> dict[Pair, str]:
        """The next state of each pair that has only one."""
        chain = self.chain
        sure = np.flatnonzero(
            (chain.probability > 0) & (chain.outcomes[chain.transition_pair] == 1)
        )
        targets = map(chain.states.__getitem__, chain.target[sure].tolist())
        return dict(zip(chain.pair_names(chain.transition_pair[sure]), targets, strict=True))

    @cached_property
    def triable(self) -> Bools:
        """(P,) the pairs that a live run can reach and try, if the model is right."""
        return triable_pairs(self.chain)

    @cached_property
    def earlier(self) -> dict[Pair, dict[str, int]]:
        """The counts behind each pair's estimate."""
        return by_pair(self.counts or {})

    @cached_property
    def has_chance(self) -> bool:
        return bool((self.chain.outcomes > 1).any())

    @cached_property
    def absorbing(self) -> set[str]:
        """The absorbing states, which is how a model says that nothing more can be done."""
        return {self.chain.states[state] for state in absorbing(self.chain)}

    @property
    def exact(self) -> bool:
        """Whether an outcome that it lacks is impossible."""
        return self.counts is None or (self.deterministic and not self.has_chance)

    def of(self, state: str, control: str) -> dict[str, float]:
        return self.expected.get(state, {}).get(control, {})
