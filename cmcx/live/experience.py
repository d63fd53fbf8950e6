"""All that a live run has seen, by name. The journal's two kinds of record build it."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

from cmcx.live.connection import Ending, Reply
from cmcx.model.chain import Chain
from cmcx.model.counts import Counts, Move, Pair
from cmcx.model.resets import Resets

# How the system came to a state. After "resume" it is in the life that it was in before.
Way = Literal["step", "reset", "start", "resume"]

_NOTHING: dict[str, Any] = {}  # never written to; `seen` is called too often to make new ones


class Arrival(NamedTuple):
    """What the system said of the state that it was in before step `period`."""

    period: int
    state: str
    controls: list[str] | None  # that exist there
    by: Way = "step"
    ended: Ending | None = None
    everywhere: list[str] | None = None  # on connecting: its controls, where a state names none
    resettable: bool = False  # on connecting


class Life(NamedTuple):
    first_step: int  # how many steps came before it
    state: str
    by_reset: bool


class Experience:
    """`chain` holds the states and pairs that are known beforehand.

    With a `modelled` system, a control that the chain never names is not used: on a real rig,
    nobody has said that it is safe.
    """

    def __init__(self, chain: Chain, carried: Counts, resets: Resets, modelled: bool) -> None:
        self.known = chain.controls_by_state()  # all that were ever usable
        self.usable = self.known | {chain.states[state]: () for state in chain.terminal}
        self.announced: dict[str, dict[str, None]] = {}  # all that a state was ever said to have
        self.outcomes: dict[str, dict[str, dict[str, int]]] = {}  # with the carried counts
        self.visited: set[str] = set()  # in this run, other than as a terminal state
        self.fickle: set[str] = set()  # states whose controls have not always been the same
        self.endings: set[Move] = set()  # the moves that have ended a life
        self.starts: Counter[str] = Counter()
        self.lives: list[Life] = []
        self.moves: list[Move] = []

        self.state = self.start = chain.states[chain.start]
        self.ended: Ending | None = None
        self.done = self.resettable = False
        self.varied = False  # whether the same move has ever had different results
        self.resets, self.reset_terms = 0, resets
        self.cost = 0  # of the steps and the resets
        self.pairs, self.tried = chain.pairs, 0  # how many are known, and how many were tried
        self.states_before = len(chain.states)

        self._chain, self._modelled = chain, modelled
        self._in_model = self.known.copy() if modelled else {}
        self._everywhere: tuple[str, ...] | None = None
        self._offered: dict[str, tuple[str, ...]] = {}  # as the system last said
        self._interned: dict[Move, Move] = {}
        for move, count in carried.items():
            self._count(move, count)

    @property
    def can_reset(self) -> bool:
        return self.resettable and self.reset_terms.allow(self.resets)

    @property
    def controls(self) -> tuple[str, ...]:
        """The controls that can be applied now."""
        return () if self.ended else self.usable[self.state]

    @property
    def listed_controls(self) -> tuple[str, ...]:
        """The controls that the system listed for all its states, if it did."""
        return self._everywhere or ()

    def seen(self, state: str, control: str) -> dict[str, int]:
        """Return the pair's counts by next state."""
        return self.outcomes.get(state, _NOTHING).get(control, _NOTHING)

    def tried_pairs(self) -> Iterator[tuple[Pair, dict[str, int]]]:
        """Yield each pair that was tried, with its counts."""
        for state, own in self.outcomes.items():
            for control, counts in own.items():
                yield (state, control), counts

    def untried_pairs(self) -> Iterator[Pair]:
        """Yield each known pair that was never tried, whether or not the system has it."""
        for state, controls in self.known.items() if self.tried < self.pairs else ():
            own = self.outcomes.get(state, ())
            yield from ((state, control) for control in controls if control not in own)

    def shapes(self) -> set[tuple[int, ...]]:
        """Return the different counts that tried pairs have, which are far fewer than the pairs."""
        return {tuple(counts.values()) for own in self.outcomes.values() for counts in own.values()}

    def lacks(self, state: str, control: str) -> bool:
        """Say whether the system has shown that it has no such pair."""
        if self.seen(state, control):
            return False
        if state in self.announced:
            return control not in self.announced[state]
        listed = self._everywhere
        return state in self.visited and listed is not None and control not in listed

    def arrival(self, reply: Reply, by: Way) -> Arrival | None:
        """Return the record of a reply, unless it follows a step and says nothing new."""
        news = reply.available is not None and reply.available != self._offered.get(reply.state)
        if by == "step" and not news and not reply.ended:
            return None
        period = len(self.moves) + (2 if by == "step" else 1)
        controls = list(reply.available or ()) if news else None
        arrival = Arrival(period, reply.state, controls, by, reply.ended)
        if by in ("start", "resume"):
            everywhere = None if reply.controls is None else list(reply.controls)
            return arrival._replace(everywhere=everywhere, resettable=reply.resettable)
        return arrival

    def take_step(self, move: Move, arrival: Arrival | None) -> None:
        """Take in a step, and what the system said of the state that it entered."""
        move = self._interned.setdefault(move, move)  # one tuple for all its repeats
        self.moves.append(move)
        self.cost += 1
        self._count(move, 1)
        if arrival is None and move[2] in self.visited:  # as after most steps, there is no news
            self.state, self.ended = move[2], None
            return
        self._enter(move[2], arrival)
        if self.ended == "terminated":
            self.endings.add(move)

    def arrive(self, arrival: Arrival) -> None:
        """Take in a state that the system came to other than by a step."""
        if arrival.by in ("start", "resume"):
            self.resettable = arrival.resettable
            self._everywhere = None if arrival.everywhere is None else tuple(arrival.everywhere)
        if arrival.by in ("start", "reset"):
            self.lives.append(Life(len(self.moves), arrival.state, arrival.by == "reset"))
            if arrival.by == "reset":
                self.resets, self.cost = self.resets + 1, self.cost + self.reset_terms.cost
            self.starts[arrival.state] += 1
            self.start = arrival.state
            self.varied |= len(self.starts) > 1
        self._enter(arrival.state, arrival)

    def _count(self, move: Move, count: int) -> None:
        state, control, target = move
        own = self.outcomes.get(state)
        if own is None:
            own = self.outcomes[state] = {}
        if control not in own:
            if control not in self.known.get(state, ()):
                self._know(state, (control,))
            own[control] = {target: count}
            self.tried += 1
        elif target in own[control]:
            own[control][target] += count
        else:
            own[control][target], self.varied = count, True

    def _know(self, state: str, controls: tuple[str, ...]) -> None:
        before = self.known.get(state, ())
        both = controls if before in ((), controls) else tuple(dict.fromkeys(before + controls))
        self.known[state] = both
        self.pairs += len(both) - len(before)
        self.usable.setdefault(state, controls)

    def _enter(self, state: str, arrival: Arrival | None) -> None:
        self.state, self.ended = state, arrival.ended if arrival else None
        self.varied |= self.ended == "truncated"
        news = arrival.controls if arrival else None
        if news is not None:
            if set(news) != set(self._offered.get(state, news)):
                self.fickle.add(state)
            self._offered[state] = tuple(news)
            self.announced.setdefault(state, {}).update(dict.fromkeys(news))
        if self.ended == "terminated":
            if state not in self.visited and state not in self.outcomes:
                self._know(state, ())
                self.usable[state], self.announced[state] = (), {}
        elif news is not None or state not in self.visited:
            if state not in self._offered:
                self.announced.pop(state, None)  # it was terminal before, and is not this time
            self.visited.add(state)
            self.usable[state] = self._usable_in(state)
            self._know(state, self.usable[state])

    def _usable_in(self, state: str) -> tuple[str, ...]:
        controls, listed = self._offered.get(state), self._everywhere
        if controls is None and state in self._in_model:
            controls = self._in_model[state]
            if listed is None or listed == controls:
                return controls
            return tuple(control for control in controls if control in listed)
        if controls is None:
            controls = (
                listed if listed is not None else self.known.get(state) or self._chain.controls
            )
        if self._modelled:
            return tuple(control for control in controls if control in self._chain.control_index)
        return controls
