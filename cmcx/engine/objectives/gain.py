"""The paper's objective J: the sum of each step's predicted information gain."""

from typing import NamedTuple, Self

from cmcx.engine.belief import PriorChoice
from cmcx.engine.belief.counts import Belief, gain_of
from cmcx.engine.choices import score_of
from cmcx.engine.jit import bits_of
from cmcx.model.chain import Chain
from cmcx.model.profits import Profits


class TotalGain(NamedTuple):
    @classmethod
    def of(cls, chain: Chain) -> Self:
        return cls()

    @staticmethod
    def profits(prior: PriorChoice, states: int, tries: int) -> Profits | None:
        return prior.load().certain_gains(prior.alpha, states, tries)

    def reward(self, belief: Belief, pair: int) -> float:
        return score_of(bits_of(gain_of(belief, pair)))  # rounded, so that its sums are exact

    def final_value(self, belief: Belief) -> float:
        return 0.0
