"""The engine's agent, driven a step at a time by names."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from cmcx.engine.agent import NEVER, clone
from cmcx.engine.gains import gain_table
from cmcx.engine.simulator import Simulator
from cmcx.engine.step import choose_one, observe_one
from cmcx.engine.withholding import restrict
from cmcx.errors import InputError, Place, quoted
from cmcx.model.chain import Chain
from cmcx.model.counts import Counts, Move, by_name, lay_out
from cmcx.model.policy import Policy, withheld

_CALLER = Place("Explorer")
_SPARE = 1024  # counts and slots to add when they run out


class Learner:
    """Of the chain it uses the names, and which controls exist where: never a probability."""

    def __init__(self, chain: Chain, policy: Policy, alpha: float, carried: Counts) -> None:
        self._policy, self._alpha = policy, alpha
        self._state, self._period = int(chain.start), 1
        self._asked: int | None = None
        self._available: dict[int, list[int]] = {}
        self._build(chain, carried)

    def _build(self, chain: Chain, counts: Counts) -> None:
        self._chain, laid = lay_out(chain, counts)
        chain = self._chain
        self._counts = Counter(by_name(chain, laid))
        self._agent = Simulator(chain, _SPARE, self._alpha, carried=laid).agent(self._policy)
        transitions = zip(chain.transition_pair.tolist(), chain.target.tolist(), strict=True)
        self._slots = {transition: slot for slot, transition in enumerate(transitions)}
        self._until = np.zeros(chain.pairs, dtype=np.int64)
        np.maximum.at(self._until, *withheld(chain, self._policy))
        for state in self._available:
            self._withhold_absent(state)

    @property
    def state(self) -> str:
        """The state that the system is in."""
        return self._chain.states[self._state]

    @property
    def period(self) -> int:
        """The number of the next step, from 1."""
        return self._period

    def ask(self) -> str:
        """The control to apply now. Asking again before `tell` gives the same one."""
        if self._available.get(self._state) == []:
            raise InputError(f"state {quoted(self.state)} has no known control. The run is over.")
        if self._asked is None:
            self._asked = choose_one(self._agent, self._state, self._period, np.uint64(0))
        return self._chain.pair_name(self._asked)[1]

    def tell(
        self,
        next_state: str | int,
        *,
        available: Iterable[str | int] | None = None,
        control: str | int | None = None,
    ) -> float:
        """Report where the control led, and get the step's gain in bits.

        `available` lists the controls that exist in the next state. `control` is the one that was
        applied, if it was not the one asked for.
        """
        target = self._chain.find_state(str(next_state), _CALLER)
        controls = self._control_indices(available)
        pair = self._asked
        if control is not None:
            pair = self._chain.find_pair(self.state, str(control), _CALLER)
        if pair is None:
            raise InputError("no control is under way. Call ask() before tell().")
        slot = self._slots.setdefault((pair, target), len(self._slots))
        if slot == len(self._agent.counts):
            self._agent = clone(self._agent, extra_slots=slot + _SPARE)
        if self._agent.pairs[pair]["tries"] + 1 >= len(self._agent.table):
            table = gain_table(len(self._chain.states), self._alpha, 2 * len(self._agent.table))
            self._agent = self._agent._replace(table=table)
        gain = observe_one(self._agent, pair, slot, target)
        self._counts[(*self._chain.pair_name(pair), self._chain.states[target])] += 1
        self._period += 1
        self._enter(target, controls)
        return gain

    def move_to(self, state: str | int, *, available: Iterable[str | int] | None = None) -> None:
        """Say where the system is without counting a step: at the start, or after a restart."""
        self._enter(self._chain.find_state(str(state), _CALLER), self._control_indices(available))

    def estimate(self, state: str | int, control: str | int) -> dict[str, float]:
        """p̂ of every next state."""
        pair = self._chain.pair_name(self._chain.find_pair(str(state), str(control), _CALLER))
        weights = {name: self._counts[(*pair, name)] + self._alpha for name in self._chain.states}
        total = sum(weights.values())
        return {name: weight / total for name, weight in weights.items()}

    def counts(self) -> dict[Move, int]:
        """How often each (state, control, next state) was seen, carried counts included."""
        return dict(self._counts)

    def _control_indices(self, names: Iterable[str | int] | None) -> list[int] | None:
        if names is None:
            return None
        return sorted({self._chain.find_control(str(name), _CALLER) for name in names})

    def _enter(self, state: int, controls: list[int] | None) -> None:
        self._state, self._asked = state, None
        if controls is None or controls == self._available.get(state):
            return
        self._available[state] = controls
        if set(controls) <= set(self._chain.pair_control[self._chain.pairs_of(state)]):
            self._withhold_absent(state)
        else:  # the system has a pair that the model lacks
            wider = self._chain.with_pairs(np.full(len(controls), state), np.array(controls))
            self._build(wider, self._counts)

    def _withhold_absent(self, state: int) -> None:
        pairs = np.array(self._chain.pairs_of(state))
        exists = np.isin(self._chain.pair_control[pairs], self._available[state])
        self._agent.pairs["until"][pairs] = 0
        restrict(self._agent, pairs, np.where(exists, self._until[pairs], NEVER), 0)
