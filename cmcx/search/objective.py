"""J of many candidates at once, on every core."""

import math
import threading
from dataclasses import dataclass

import numpy as np

from cmcx.engine import agent as agents
from cmcx.engine import world as worlds
from cmcx.engine.rows import distinct_rows
from cmcx.engine.simulate import LANE, NO_TRACE, score
from cmcx.engine.simulator import Simulator
from cmcx.engine.streams import Purpose, stream
from cmcx.model.arrays import Floats, Ints
from cmcx.model.policy import Policy
from cmcx.search.space import Candidates, Space

_MOST_LANES = 4
_PAIRS_IN_CACHE = 16_000
_LEAST_WORK, _MOST_WORK = 2e4, 5e5  # of a chunk: worth a thread, yet soon over


@dataclass(frozen=True)
class Iteration:
    """One row of a search's history."""

    stage: str
    best: float
    mean: float


class Objective:
    """Scores candidates as changes to an unrestricted base policy, and counts what that took."""

    def __init__(self, simulator: Simulator, base: Policy, trajectories: int) -> None:
        rule = base.rule
        self.simulator = simulator
        self.rule = rule
        self.trajectories = trajectories
        self.evaluations = 0
        self.steps = 0
        fit = _PAIRS_IN_CACHE // simulator.chain.pairs if rule == "greedy" else 1
        self._lanes = min(max(fit, 1), _MOST_LANES)
        self._world = worlds.side_by_side(simulator.world, len(simulator.chain.states), self._lanes)
        self._blank = agents.side_by_side(simulator.agent(base), self._lanes)
        self._common = stream(simulator.seed, Purpose.SEARCH)
        self._cost = simulator.work(rule)
        self._local = threading.local()
        self._lock = threading.Lock()

    def samples(self, candidates: Candidates, trajectories: int, luck: np.uint64) -> Floats:
        """(C, trajectories) total gains. Every candidate meets the same random numbers."""
        crew, horizon = self.simulator.crew, self.simulator.horizon
        gains = np.empty((len(candidates), trajectories))
        work = min(max(gains.size * self._cost / crew.hands(), _LEAST_WORK), _MOST_WORK)
        chunk = self._lanes * math.ceil(work / self._cost / self._lanes)
        arrays = candidates.pairs, candidates.until, candidates.rank

        def fill(first: int) -> None:
            if not hasattr(self._local, "space"):
                self._local.space = agents.clone(self._blank), agents.private(self._lanes, LANE)
            end = min(first + chunk, gains.size)
            agent, lanes = self._local.space
            score(
                self._world, self._blank, agent, lanes, *arrays, luck, gains, first, end, NO_TRACE
            )
            crew.monitor.advance((end - first) * horizon)

        crew.map(fill, range(0, gains.size, chunk))
        with self._lock:
            self.evaluations += len(candidates)
            self.steps += gains.size * horizon
        return gains

    def of_codes(self, space: Space, codes: Ints) -> Floats:
        """(C,) mean gains on the search's own random numbers. Repeats are simulated once."""
        first, inverse = distinct_rows(codes)
        gains = self.samples(space.decode(codes[first]), self.trajectories, self._common)
        return gains.sum(axis=1)[inverse] / self.trajectories


@dataclass(frozen=True, eq=False)
class Shortlist:
    """The best distinct codes so far, best first. Of equals, the earlier stays ahead."""

    codes: Ints
    gains: Floats

    def updated(self, codes: Ints, gains: Floats, size: int = 8) -> "Shortlist":
        codes, gains = np.concatenate((self.codes, codes)), np.concatenate((self.gains, gains))
        first = np.unique(-gains, return_index=True)[1][:size]  # equal gains mean one behaviour
        return Shortlist(codes[first], gains[first])


def empty_shortlist(space: Space) -> Shortlist:
    return Shortlist(np.zeros((0, len(space.sizes)), dtype=np.int64), np.zeros(0))
