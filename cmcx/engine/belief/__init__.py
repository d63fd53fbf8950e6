"""What an agent believes: counts, and a prior that makes an estimate of them.

This file imports no compiled code, so that a config can be checked without loading Numba.
"""

from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cmcx.engine.belief.counts import Prior


@dataclass(frozen=True)
class PriorEntry:
    location: str  # of its class, as module:name within this package
    objective: str  # the default with this prior
    fixed: bool  # whether a pair's estimate depends on its own counts alone
    work: float  # that it adds to a step, in the units of `Simulator.work`


PRIORS = {
    "dirichlet": PriorEntry("dirichlet:Dirichlet", "gain", fixed=True, work=0),
    "learned": PriorEntry("learned:Learned", "missing-information", fixed=False, work=8),
}


@dataclass(frozen=True)
class PriorChoice:
    """A prior as a config names it."""

    name: str = "dirichlet"
    alpha: float = 0.05  # the paper's; only the Dirichlet prior uses it

    @property
    def entry(self) -> PriorEntry:
        return PRIORS[self.name]

    def load(self) -> "type[Prior]":
        """Import the prior's class."""
        module, name = self.entry.location.split(":")
        return getattr(import_module(f"{__name__}.{module}"), name)
