"""The map that a planner steers by: what was seen, and elsewhere a model, which may be wrong."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from cmcx.live.experience import Experience
from cmcx.model.counts import Move, Pair

Expected = Mapping[str, Mapping[str, Mapping[str, float]]]  # state: control: next state: chance

# For steering, a model's pair counts as so many tries, which real ones soon outweigh.
_CERTAIN_TRIES, _CHANCE_TRIES = 3, 20


@dataclass(frozen=True)
class Chart:
    experience: Experience
    model: Expected = field(default_factory=dict)
    withheld: Collection[Pair] = frozenset()  # never to be tried
    one_life: bool = False  # whether resets are to be kept for later

    @property
    def can_reset(self) -> bool:
        return self.experience.can_reset and not self.one_life

    @cached_property
    def by_chance(self) -> bool:
        """Whether the model leaves any move to chance."""
        return any(len(own) > 1 for pairs in self.model.values() for own in pairs.values())

    def controls(self, state: str) -> tuple[str, ...]:
        """Return the controls that may be used in the state."""
        usable = self.experience.usable[state]
        if not self.withheld:
            return usable
        return tuple(control for control in usable if (state, control) not in self.withheld)

    def chances(self, state: str, control: str) -> Mapping[str, float]:
        """Return weights for where the pair leads: its counts, or until it has any, the model's."""
        return self.experience.seen(state, control) or self.model.get(state, {}).get(control, {})

    def exits(self, state: str) -> Iterator[tuple[str, str]]:
        """Yield (control, next state) for each known way on from the state."""
        tried, endings = self.experience.outcomes.get(state, {}), self.experience.endings
        for control in self.controls(state):
            for target in tried.get(control) or self.chances(state, control):
                if not endings or (state, control, target) not in endings:
                    yield control, target

    def counts(self) -> dict[Move, int]:
        """Return the counts, with some added for each modelled pair that they do not refute."""
        counts: dict[Move, int] = {}
        for state, own in self.model.items():
            for control, expected in own.items():
                if self.experience.seen(state, control).keys() <= expected.keys():
                    tries = _CERTAIN_TRIES if len(expected) == 1 else _CHANCE_TRIES
                    for target, chance in expected.items():
                        counts[state, control, target] = max(round(tries * chance), 1)
        for pair, seen in self.experience.tried_pairs():
            for target, count in seen.items():
                counts[(*pair, target)] = counts.get((*pair, target), 0) + count
        return counts
