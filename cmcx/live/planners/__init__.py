"""Planners, which decide a live run's actions.

A planner is a generator. It yields an action, finds the result in the run's experience when it is
resumed, and at last returns why it stopped. It holds nothing that the experience cannot give it
again, so a resumed run simply starts a new one.
"""

import math
from collections.abc import Generator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple, TypeVar

from cmcx import limits
from cmcx.model.change import Replay
from cmcx.model.counts import Move, Pair

Answer = TypeVar("Answer")


class Action(NamedTuple):
    control: str | None  # none for a reset
    gain: float = math.nan  # if the planner knows it; the finished run has every step's


RESET_ACTION = Action(None)
# To look an action up is quicker than to make it.
action_of = lru_cache(limits.CONTROLS_PER_STATE)(Action)

Planner = Generator[Action, None, Answer]


@dataclass(frozen=True)
class Findings:
    """What replays showed. A planner adds to it as it goes, so that a horizon loses nothing."""

    witnesses: dict[Move, list[str]] = field(default_factory=dict)  # paths that were confirmed
    replays: dict[Pair, tuple[list[str], Replay]] = field(default_factory=dict)
