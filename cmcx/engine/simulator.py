"""A chain made ready for the kernels."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from cmcx.engine.agent import Agent, blank_agent, prefer
from cmcx.engine.crew import Crew
from cmcx.engine.gains import Table, gain_table, repeated_gains
from cmcx.engine.relaxation import Relaxation, relax
from cmcx.engine.step import recall
from cmcx.engine.withholding import restrict
from cmcx.engine.world import World, make_world
from cmcx.model.arrays import Ints
from cmcx.model.chain import Chain
from cmcx.model.counts import tries
from cmcx.model.policy import Policy, Rule, ranks, withheld
from cmcx.model.routes import Routes, find_routes
from cmcx.model.structure import Structure, analyse


@dataclass(frozen=True, eq=False)
class Simulator:
    chain: Chain
    horizon: int
    alpha: float
    seed: int = 0
    crew: Crew = field(default_factory=Crew)
    carried: Ints | None = None  # (T,) counts that every trajectory starts with

    @cached_property
    def world(self) -> World:
        return make_world(self.chain, self.horizon, self.crew.halt)

    @cached_property
    def table(self) -> Table:
        before = 0 if self.carried is None else int(tries(self.chain, self.carried).max())
        return gain_table(len(self.chain.states), self.alpha, before + self.horizon)

    @cached_property
    def structure(self) -> Structure:
        return analyse(self.chain)

    @cached_property
    def routes(self) -> Routes:
        return find_routes(self.chain, self.structure)

    @cached_property
    def relaxation(self) -> Relaxation:
        return relax(self.routes, repeated_gains(self.table)[: self.horizon])

    def unbeatable(self, gain: float) -> bool:
        """Whether `gain` meets the relaxation's bound, and so is the optimum."""
        return self.chain.deterministic and gain >= self.relaxation.bound * (1 - 1e-8)

    def agent(self, policy: Policy) -> Agent:
        """At the start of a trajectory."""
        chain = self.chain
        agent = blank_agent(chain, policy.rule, self.alpha, self.table)
        if self.carried is not None:
            recall(agent, chain.transition_pair, chain.target, self.carried)
        if policy.restrictions:
            restrict(agent, *withheld(chain, policy), 0)
        if policy.preferences:
            prefer(agent, ranks(chain, policy).astype(np.int16), 0)
        return agent

    def work(self, rule: Rule, steps: float | None = None) -> float:
        """The cost of starting a trajectory and taking its steps, in greedy steps on a maze.

        Effort is planned in this unit and never in seconds, so that runs are reproducible.
        """
        controls = self.chain.pairs / len(self.chain.states)
        step = 12 + 3 * controls if rule == "lookahead" else 0.4 + 0.15 * controls
        chance = 0 if self.chain.deterministic else 1 + step / 4
        start = 10 + self.chain.pairs / (2 if rule == "lookahead" else 8)
        return start + (step + chance) * (self.horizon if steps is None else steps)
