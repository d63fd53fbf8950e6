"""What an objective must do, and the functions through which kernels call it."""

from typing import Protocol, Self

from cmcx.engine.belief import PriorChoice
from cmcx.engine.belief.counts import Belief
from cmcx.engine.jit import seam
from cmcx.model.chain import Chain
from cmcx.model.profits import Profits


class Objective(Protocol):
    """A named tuple. A trajectory's value is its rewards plus the value of its last belief.

    It is the simulator's, and may know the true chain. The agent never sees it.
    """

    @classmethod
    def of(cls, chain: Chain) -> Self:
        """Return the objective on this chain."""

    @staticmethod
    def profits(prior: PriorChoice, states: int, tries: int) -> Profits | None:
        """Return what each try of a deterministic pair adds, if that can be known or bounded."""

    def reward(self, belief: Belief, pair: int) -> float:
        """Return what trying the pair adds, given the belief before the step."""

    def final_value(self, belief: Belief) -> float:
        """Return what the belief at the end adds."""


@seam
def reward(objective: Objective, belief: Belief, pair: int) -> float:
    return objective.reward(belief, pair)


@seam
def final_value(objective: Objective, belief: Belief) -> float:
    return objective.final_value(belief)
