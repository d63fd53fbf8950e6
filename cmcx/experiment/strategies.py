"""Evaluating each strategy of a run, with the effort that the problem's size allows."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from cmcx.config.schema import Config
from cmcx.engine.evaluate import Evaluation, evaluate, fixed_sampler, policy_sampler
from cmcx.engine.simulator import Simulator
from cmcx.experiment.job import Job
from cmcx.model.arrays import Ints
from cmcx.model.chain import Chain
from cmcx.model.policy import Policy
from cmcx.planning.rollout import Rollout, rollout_sampler, rollout_work

# In units of `Simulator.work`.
_EVALUATION_WORK = 2e8
_ROLLOUT_WORK = 2e9  # above this, `rollout.enabled: auto` skips it
_WORK_PER_MINUTE = 6e9  # on one core; only ever used to warn
_REPLAY_WORK = 4  # of measuring one step, or one pair

_SAMPLES = 64
_FEWEST_TRAJECTORIES, _MOST_TRAJECTORIES = 10, 10_000
_FEWEST_ROLLOUTS = 100

COUNTS, SIMULATOR, GRAPH, TRUTH = "own counts", "simulator", "model's graph", "true probabilities"


@dataclass(frozen=True, eq=False)
class Result:
    evaluation: Evaluation
    uses: tuple[str, ...]  # what the strategy may draw on, tuning included
    extras: dict[str, Any] = field(default_factory=dict)  # for its entry in the summary
    single_sample: bool = False  # chance played a part, and one draw says nothing of the mean


def _trajectories(simulator: Simulator, config: Config, work: float, fewest: int) -> int:
    """`work` is that of one."""
    affordable = _EVALUATION_WORK / (
        work + _REPLAY_WORK * (simulator.horizon + simulator.chain.pairs)
    )
    return config.evaluation.trajectories or int(np.clip(affordable, fewest, _MOST_TRAJECTORIES))


def run_policy(simulator: Simulator, config: Config, name: str, policy: Policy) -> Result:
    count = 1
    sampled = policy.rule == "random" or not simulator.chain.deterministic
    if sampled:
        count = _trajectories(simulator, config, simulator.work(policy.rule), _FEWEST_TRAJECTORIES)
    simulator.crew.monitor.begin(f"Evaluating {name}", count * simulator.horizon)
    evaluation = evaluate(simulator, policy_sampler(simulator, policy), count)
    uses = () if policy.rule == "random" else (COUNTS,)
    return Result(evaluation, uses, single_sample=sampled and count == 1)


def run_without_tie_order(simulator: Simulator, config: Config, policy: Policy) -> Result | None:
    """Evaluate the policy as its rule and restrictions describe it, if it has more than those."""
    if not policy.preferences:
        return None
    return run_policy(simulator, config, "the listed tie order", replace(policy, preferences={}))


def run_rollout(
    simulator: Simulator, config: Config, name: str, base: Policy, optional: bool, job: Job
) -> Result | None:
    exact, horizon = simulator.chain.deterministic, simulator.horizon
    samples = 1 if exact else config.rollout.samples or _SAMPLES
    rollout = Rollout(base, samples, min(config.rollout.depth or horizon, horizon))
    work = rollout_work(simulator, rollout)
    count = 1 if exact else _trajectories(simulator, config, work / 2, _FEWEST_ROLLOUTS)
    minutes = count * work / _WORK_PER_MINUTE
    cost = f"about {minutes / 60:,.0f} hours" if minutes > 120 else f"about {minutes:.1f} minutes"
    if optional and count * work > _ROLLOUT_WORK:
        job.note(
            f"Rollout was skipped: it would take {cost} of one core. To run it, use cmcx rollout "
            "(--depth shortens it) or rollout.enabled: true."
        )
        return None
    if minutes > 1:
        job.monitor.note(f"The strategy {name} will take {cost} of one core; --depth shortens it.")
    if rollout.depth < horizon:
        job.note(
            f"Rollout looks only {rollout.depth:,} periods ahead, so it can be worse than its base."
        )
    job.monitor.begin(f"Evaluating {name}", count * horizon)
    evaluation = evaluate(simulator, rollout_sampler(simulator, rollout), count, batch=4)
    extras = {"samples": samples, "depth": rollout.depth}
    return Result(evaluation, (COUNTS, SIMULATOR), extras, not exact and count == 1)


def run_optimal(
    simulator: Simulator, config: Config, others: list[Result], job: Job
) -> Result | None:
    from cmcx.planning import dynamic, walk  # the solver is slow to import

    job.monitor.begin("Finding the optimum", None)
    if simulator.chain.deterministic:
        incumbent = max((other.evaluation for other in others), key=lambda one: one.gains.sum())
        best = walk.best_walk(simulator, incumbent.trace, config.optimal.time_limit)
        if not best.proven:
            job.note(
                "The optimum is not proven: the chain is too large for the integer programme."
                if best.too_large
                else f"The optimum is not proven: the solver stopped at its time limit of "
                f"{config.optimal.time_limit:g} s (optimal.time_limit), so this result can vary."
            )
        evaluation = evaluate(simulator, fixed_sampler(best.trace), 1)
        bound = evaluation.mean["gain"] if best.proven else best.bound
        return Result(evaluation, (TRUTH,), {"gain_bound": bound, "proven": best.proven})

    exact = dynamic.solve_exactly(simulator)
    if exact is None:
        job.note(
            "The strategy optimal was skipped: this stochastic chain is too large for the exact "
            "dynamic programme over states and counts."
        )
        return None
    count = _trajectories(simulator, config, 10 * simulator.horizon, _FEWEST_TRAJECTORIES)
    sampled = evaluate(simulator, exact.sampler, count)
    known = {"gain": exact.gain, "missing_information": float(exact.curve[-1])}
    evaluation = replace(
        sampled,
        mean=sampled.mean | known,
        stderr=sampled.stderr | dict.fromkeys(known, 0.0),
        curve=exact.curve,
        curve_stderr=0 * exact.curve,
    )
    return Result(evaluation, (COUNTS, TRUTH), {"gain_bound": exact.gain, "proven": True})


def run_strategies(
    simulator: Simulator, config: Config, policy: Policy, tuning: tuple[str, ...], job: Job
) -> dict[str, Result]:
    """`tuning` is what the search for the policy drew on."""
    tuned = run_policy(simulator, config, "parametric", policy)
    results = {"parametric": replace(tuned, uses=(*tuned.uses, *tuning))}
    greedy, wanted = Policy("greedy"), config.rollout
    if wanted.enabled:
        base, behind = (policy, tuning) if wanted.base == "parametric" else (greedy, ())
        rolled = run_rollout(simulator, config, "rollout", base, wanted.enabled == "auto", job)
        if rolled:
            uses = tuple(dict.fromkeys((*rolled.uses, *behind)))
            results["rollout"] = replace(
                rolled, uses=uses, extras={"base": wanted.base} | rolled.extras
            )
    for name in dict.fromkeys(config.compare):
        if name == "rollout-greedy":
            if rolled := run_rollout(simulator, config, name, greedy, False, job):
                results[name] = rolled
        elif name != "optimal":
            results[name] = run_policy(simulator, config, name, Policy(name))
    if "optimal" in config.compare and (
        best := run_optimal(simulator, config, [*results.values()], job)
    ):
        results["optimal"] = best
    return results


def note_terminal_steps(chain: Chain, trace: Ints, job: Job) -> None:
    """Say so if a simulated trajectory goes on where the environment's episode would be over."""
    if steps := int(np.isin(chain.source[trace], chain.terminal).sum()):
        job.note(
            f"The tuned policy takes {steps:,} of its {len(trace):,} simulated steps inside a "
            "terminal state. A live run cannot take them: its episode ends there."
        )
