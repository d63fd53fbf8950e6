"""A few second tries, in search of hidden state. A pair that is tried once can never show any.

What a state hides usually depends on how it was entered. So when a life enters a state by another
way than before, a pair that stayed put there is tried again. If it still does, that cost one step.
"""

import random
from collections import Counter

from cmcx.live.experience import Experience
from cmcx.model.counts import Pair


class SpotChecks:
    """There is at most one after each reset, and `most` in all."""

    def __init__(self, experience: Experience, most: int, seed: int) -> None:
        self._experience, self.left, self._random = experience, most, random.Random(seed)
        self._read = len(experience.moves)
        self._checked_life = 1
        self._way_in: Pair | None = None  # by which the present state was entered
        self._ways_tried: dict[Pair, set[Pair | None]] = {}  # of each pair that stayed put
        self._states_stayed_in: Counter[str] = Counter()

    def due(self) -> str | None:
        """Return a control to try again here, if one is due. Ask only while any are `left`."""
        experience, state = self._experience, self._experience.state
        self._catch_up()
        if self._checked_life == len(experience.lives):
            return None
        stays = (control for control in experience.controls if (state, control) in self._ways_tried)
        fresh = [own for own in stays if self._way_in not in self._ways_tried[state, own]]
        if not fresh:
            return None
        self.left, self._checked_life = self.left - 1, len(experience.lives)
        self._random.shuffle(fresh)

        def reassurance(control: str) -> tuple[int, int]:
            """A control that stays put in most states is the least likely to depend on a flag."""
            return len(self._ways_tried[state, control]), self._states_stayed_in[control]

        return min(fresh, key=reassurance)

    def _catch_up(self) -> None:
        experience = self._experience
        for state, control, target in experience.moves[self._read :]:
            if target == state:
                self._states_stayed_in[control] += (state, control) not in self._ways_tried
                self._ways_tried.setdefault((state, control), set()).add(self._way_in)
            else:
                self._way_in = state, control
        self._read = len(experience.moves)
        if experience.lives[-1].first_step == self._read:
            self._way_in = None
