"""Objectives: what the search, rollout and the optimum aim at. Each is in bits, and maximised.

This file imports no compiled code, so that a config can be checked without loading Numba.
"""

from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cmcx.engine.objectives.base import Objective


@dataclass(frozen=True)
class ObjectiveEntry:
    location: str  # of its class, as module:name within this package
    measure: str  # its name among an evaluation's measures
    label: str  # for an axis or a sentence
    work: float  # of scoring one pair at the end of a trajectory, in the units of `Simulator.work`

    def load(self) -> "type[Objective]":
        """Import the objective's class."""
        module, name = self.location.split(":")
        return getattr(import_module(f"{__name__}.{module}"), name)


OBJECTIVES = {
    "gain": ObjectiveEntry("gain:TotalGain", "gain", "gain J", work=0),
    "missing-information": ObjectiveEntry(
        "missing_information:InformationRemoved", "information_removed", "bits removed", work=2
    ),
}
