"""The price of starting a system again. The paper's one life is a limit of no resets."""

from dataclasses import dataclass

RESET = -1  # stands for a reset where a pair or a transition would
WAITING = -2  # in a trace, the further periods that a reset takes


@dataclass(frozen=True)
class Resets:
    cost: int = 1  # in steps; it counts against the horizon
    limit: int | None = 0

    def most(self, horizon: int) -> int:
        """Return how many resets a run can use, given that a step must follow each."""
        fit = horizon // (self.cost + 1)
        return fit if self.limit is None else min(self.limit, fit)

    def allow(self, used: int) -> bool:
        """Say whether one more is within the limit."""
        return self.limit is None or used < self.limit


ONE_LIFE = Resets()
