"""Replaying a path from a reset."""

from collections.abc import Sequence

from cmcx.live.experience import Experience
from cmcx.live.planners import RESET_ACTION, Action, Planner


def approach(experience: Experience, controls: Sequence[str], state: str) -> Planner[bool]:
    """Reset, apply the controls, and say whether they led to this state."""
    if experience.lives[-1].first_step < len(experience.moves) or len(experience.starts) > 1:
        yield RESET_ACTION
    for control in controls:
        if control not in experience.controls:
            return False
        yield Action(control)
    return experience.state == state
