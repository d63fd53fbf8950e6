"""The main job: search for the policy, evaluate every strategy, write the run."""

from dataclasses import replace
from typing import Literal, Unpack

from cmcx.config.load import Source, load_config
from cmcx.config.problem import Problem, make_problem
from cmcx.engine.crew import Crew, with_crew
from cmcx.engine.simulator import Simulator
from cmcx.experiment.job import Job, Options, make_job
from cmcx.experiment.save import Outcome, draw, model_source, save_results, save_setup
from cmcx.experiment.sources import (
    RunOrConfig,
    config_of,
    inherited_policy,
    pinned,
    refuse_overrides,
    run_or_config,
    saved_config,
)
from cmcx.experiment.strategies import (
    COUNTS,
    GRAPH,
    SIMULATOR,
    note_terminal_steps,
    run_strategies,
    run_without_tie_order,
)
from cmcx.search.tune import tune
from cmcx.store.directory import claimed
from cmcx.store.lineage import tuned_policy
from cmcx.store.run import Run, saved_chain


def optimize(config: Source | None = None, **options: Unpack[Options]) -> Run:
    """Search for the policy, improve it by rollout, evaluate the baselines and write a run."""
    job = make_job(options)
    return run_problem(
        make_problem(load_config(config_of(config, job.monitor), job.overrides)), job
    )


def rollout(
    run: RunOrConfig = None,
    *,
    base: Literal["parametric", "greedy"] | None = None,
    samples: int | None = None,
    depth: int | None = None,
    **options: Unpack[Options],
) -> Run:
    """Roll out a run's policy, whatever that costs, into a new run. A config is optimized first."""
    job = make_job(options)
    asked = {"base": base, "samples": samples, "depth": depth, "enabled": True}
    overrides = {**job.overrides, **{f"rollout.{k}": v for k, v in asked.items() if v is not None}}
    source = run_or_config(run, job.monitor)
    if not isinstance(source, Run):
        return run_problem(make_problem(load_config(source, overrides)), job)
    refuse_overrides(
        job.overrides,
        ("cmc", "policy", "optimizer"),
        f"A run's chain and policy are fixed; to change them, name {source.path}/config.yaml.",
    )
    if source.summary["carried_steps"]:
        job.note(
            f"Rollout starts from no counts; those that {source.path} carried in are not used."
        )
    loaded = saved_config(source.path, overrides)
    loaded = pinned(loaded, inherited_policy(source, loaded.config.horizon, job))
    return run_problem(make_problem(loaded, saved_chain(source.path)), job, source)


def run_problem(problem: Problem, job: Job, parent: Run | None = None) -> Run:
    """With a `parent`, the problem holds that run's policy and there is nothing to search."""
    with claimed(str(problem.config.name), job.out) as folder:
        job.note(*problem.chain.notes)
        outcome = with_crew(
            lambda crew: _compute(problem, parent, crew, job), job.jobs, job.monitor
        )
        save_setup(folder, problem.config, problem.chain, outcome.policy)
        return draw(save_results(folder, outcome, job), job)


def inherited_tuning(parent: Run) -> tuple[str, ...]:
    return tuple(use for use in parent.summary["strategies"]["parametric"]["uses"] if use != COUNTS)


def _compute(problem: Problem, parent: Run | None, crew: Crew, job: Job) -> Outcome:
    config = problem.config
    simulator = Simulator(problem.chain, config.horizon, config.alpha, config.seed, crew)
    tuned = tune(simulator, problem.space, problem.search)
    policy = replace(tuned.policy, horizon=tuned_policy(parent).horizon) if parent else tuned.policy
    tuning = (SIMULATOR,) * (tuned.evaluations > 1) + (GRAPH,) * (
        problem.space.families is not None
    )
    results = run_strategies(
        simulator, config, policy, inherited_tuning(parent) if parent else tuning, job
    )
    note_terminal_steps(problem.chain, results["parametric"].evaluation.trace, job)
    outcome = Outcome(config, problem.chain, policy, simulator, results)
    outcome = replace(outcome, listed_ties=run_without_tie_order(simulator, config, policy))
    if parent:
        return replace(outcome, parent=str(parent.path), source=parent.summary["source"])
    return replace(outcome, tuned=tuned, source=model_source(config))
