"""Running a saved policy on another chain, or on a live system."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from cmcx.config.load import Source
from cmcx.engine.crew import Crew, with_crew
from cmcx.engine.simulator import Simulator
from cmcx.errors import InputError
from cmcx.experiment.job import Job, Location, Options, make_job
from cmcx.experiment.live import Connect, resume_live, start_live, start_without_model
from cmcx.experiment.mission import TUNING_KEYS, Mission, plan_mission, tuned_first
from cmcx.experiment.save import Outcome, draw, save_results, save_setup
from cmcx.experiment.sources import RunOrConfig, config_of, run_or_config
from cmcx.experiment.strategies import run_policy
from cmcx.live.changes import find_changes
from cmcx.live.environment import Environment
from cmcx.live.program import Program, command_words
from cmcx.model.chain import Chain
from cmcx.model.counts import by_name, lay_out
from cmcx.store.directory import claimed, refuse_taken
from cmcx.store.run import Run, saved_chain


def explore(
    config: Source | None = None,
    *,
    from_run: RunOrConfig = None,
    fresh: bool = False,
    command: str | Sequence[str] | None = None,
    gymnasium: str | None = None,
    gymnasium_options: Mapping[str, Any] | None = None,
    horizon: int | None = None,
    resume: Location | None = None,
    timeout: float = 30.0,
    **options: Unpack[Options],
) -> Run:
    """Run a saved policy on the chain of `config`, or on a live system, into a new run."""
    job = make_job(options)
    connect = _connector(command, gymnasium, gymnasium_options, timeout)
    if resume is not None:
        if connect is None:
            raise InputError(
                "a run never starts a program by itself. Add --command or --gymnasium."
            )
        if config or from_run or fresh or horizon or job.out or job.overrides:
            raise InputError(
                "--resume continues a run in place, with its own settings. Leave out CONFIG, "
                "--from, --fresh, --horizon, --out, --set and --seed."
            )
        return draw(resume_live(Path(resume), connect, job), job)
    if job.out:
        refuse_taken(job.out)
    if horizon is not None:
        job = replace(job, overrides={**job.overrides, "horizon": horizon})
    if connect and from_run is None:
        if config is None and horizon is not None:
            return draw(start_without_model(connect, job), job)
        from_run, config = config, None

    advice = "Name one with --from, or give a live system --horizon to explore it with no model."
    parent = run_or_config(from_run, job.monitor, advice)
    if not isinstance(parent, Run):  # nobody has seen its simulated counts, so they stay behind
        parent, fresh = tuned_first(parent, job), fresh or connect is not None
        kept = {k: v for k, v in job.overrides.items() if k.split(".")[0] not in TUNING_KEYS}
        job = replace(job, overrides=kept if config else {})
    mission = plan_mission(
        parent, config and config_of(config, job.monitor), fresh, bool(connect), job
    )
    if connect:
        return draw(start_live(mission, connect, job), job)
    return _simulate(mission, saved_chain(parent.path), job)


def _connector(
    command: str | Sequence[str] | None,
    gymnasium: str | None,
    options: Mapping[str, Any] | None,
    timeout: float,
) -> Connect | None:
    if command is not None and gymnasium is not None:
        raise InputError("--command and --gymnasium each name a live system. Give one.")
    if options and gymnasium is None:
        raise InputError("--option is for an environment. Add --gymnasium ID, or leave it out.")
    if not timeout > 0:
        raise InputError(f"--timeout is {timeout:g}. Give a number of seconds above 0.")
    if command is not None:
        words = command_words(command)
        return lambda _seed, _source: Program(words, timeout)
    if gymnasium is None:
        return None

    def connect(seed: int, source: Mapping[str, Any]) -> Environment:
        same = source.get("gymnasium") == gymnasium  # the model's options then describe it too
        return Environment(
            gymnasium, {**((same and source.get("options")) or {}), **(options or {})}, seed
        )

    return connect


def _simulate(mission: Mission, earlier: Chain, job: Job) -> Run:
    config = mission.config
    if not mission.chain.complete:
        raise InputError(
            f"{mission.parent} has no model to simulate. Name a CONFIG, or a live system with "
            "--command or --gymnasium."
        )

    def compute(crew: Crew) -> Outcome:
        chain, carried = lay_out(mission.chain, mission.carried)
        simulator = Simulator(chain, config.horizon, config.alpha, config.seed, crew, carried)
        result = run_policy(simulator, config, "parametric", mission.policy)
        seen = by_name(chain, np.bincount(result.evaluation.trace, minlength=len(carried)))
        return Outcome(
            config,
            mission.chain,
            mission.policy,
            simulator,
            {"parametric": replace(result, uses=(*result.uses, *mission.tuning))},
            parent=mission.parent,
            changes=find_changes(earlier, seen, {}) if earlier.known else None,
            source=mission.source,
            live_steps_before=mission.live_steps_before,
        )

    with claimed(str(config.name), job.out) as folder:
        outcome = with_crew(compute, job.jobs, job.monitor)
        save_setup(folder, config, mission.chain, mission.policy)
        return draw(save_results(folder, outcome, job), job)
