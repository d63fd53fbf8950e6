"""Other ways to try every pair of a deterministic system, each shown its state as cmcx is.

All drive the same `Meter`, which stops them the moment that the last pair is tried. None has to
find out for itself that it has finished, as cmcx does.
"""

import random
from collections import deque
from collections.abc import Callable
from contextlib import suppress

from aalpy.base import SUL
from aalpy.learning_algs import run_Lstar
from aalpy.oracles import RandomWalkEqOracle
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis.errors import Flaky
from hypothesis.stateful import RuleBasedStateMachine, rule, run_state_machine_as_test
from hypothesis.strategies import sampled_from

from cmcx.model.chain import Chain
from tests.support.chains import to_transitions
from tests.support.mutants import reachable_states


class Finished(BaseException):
    """It is no Exception, since Hypothesis would take one for a bug and replay it."""


class Meter:
    """A system that counts what it costs. The first life is free, and so is a needless reset."""

    def __init__(self, chain: Chain, reset_cost: int, most: int) -> None:
        self._table, self._most, self.reset_cost = to_transitions(chain), most, reset_cost
        self.controls, self.cost = list(chain.controls), 0
        self.state = self.start = chain.states[chain.start]
        states = reachable_states(self._table, self.start)
        self.left = {(state, control) for state in states for control in self._table[state]}
        self.pairs = len(self.left)

    @property
    def finished(self) -> bool:
        return not self.left or self.cost >= self._most

    def reset(self) -> None:
        self.cost += self.reset_cost * (self.state != self.start)
        self.state = self.start

    def step(self, control: str) -> str:
        self.left.discard((self.state, control))
        [self.state] = self._table[self.state][control]
        self.cost += 1
        if self.finished:
            raise Finished
        return self.state


def measure(peer: Callable[[Meter, int], None], meter: Meter, number: int) -> Meter:
    """Run a peer with the seed of this number, until it is stopped."""
    with suppress(Finished):
        peer(meter, number)
    assert meter.finished
    return meter


def nearest_untried(meter: Meter, number: int) -> None:
    """Go to the nearest state with an untried control, from here or from a reset, and try one."""
    rng, known = random.Random(number), {}

    def way_from(state: str) -> list[str] | None:
        queue, met = deque([(state, [])]), {state}
        while queue:
            state, path = queue.popleft()
            own = known.setdefault(state, {})
            if untried := [control for control in meter.controls if control not in own]:
                return [*path, rng.choice(untried)]
            for control, target in own.items():
                if target not in met:
                    met.add(target)
                    queue.append((target, [*path, control]))
        return None

    while True:
        path = way_from(meter.state)
        if path is None or len(path) > 1:
            again = way_from(meter.start)
            if path is None or (again and meter.reset_cost + len(again) < len(path)):
                meter.reset()
                path = again
        for control in path:
            own = known[meter.state]
            own[control] = meter.step(control)


def random_walk(meter: Meter, number: int) -> None:
    """Take any control, with a reset as one more."""
    rng, moves = random.Random(number), [*meter.controls, None]
    while True:
        control = rng.choice(moves)
        meter.reset() if control is None else meter.step(control)


def l_star(meter: Meter, number: int) -> None:
    """Learn a Moore machine whose output is the state, with AALpy's cache of queries on."""

    class Adapter(SUL):
        def pre(self) -> None:
            meter.reset()

        def post(self) -> None:
            pass

        def step(self, letter: str | None) -> str:
            return meter.state if letter is None else meter.step(letter)

    random.seed(number)
    system = Adapter()
    oracle = RandomWalkEqOracle(meter.controls, system, num_steps=10**9)
    run_Lstar(meter.controls, system, oracle, "moore", print_level=0)


def hypothesis_machine(meter: Meter, number: int) -> None:
    """Run a stateful test with one rule that draws a control, at its default length of a life."""

    @seed(number)
    class Machine(RuleBasedStateMachine):
        def __init__(self) -> None:
            super().__init__()
            meter.reset()

        @rule(control=sampled_from(meter.controls))
        def step(self, control: str) -> None:
            meter.step(control)

    endless = settings(
        max_examples=10**9,
        phases=[Phase.generate],
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )
    with suppress(Flaky):  # as it may call a test that is cut short
        run_state_machine_as_test(Machine, settings=endless)
