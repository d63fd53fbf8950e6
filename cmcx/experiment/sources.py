"""Telling a run from a config, where a command takes either."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from cmcx.config.load import Loaded, Overrides, Source, has_cmc_key, load_config
from cmcx.config.problem import policy_keys
from cmcx.errors import InputError, listed
from cmcx.experiment.job import Job
from cmcx.model.policy import Policy, for_horizon
from cmcx.monitor import Monitor
from cmcx.store import layout
from cmcx.store.directory import newest_run
from cmcx.store.lineage import tuned_policy
from cmcx.store.run import Run, open_run

RunOrConfig = Run | Source | None


def run_or_config(source: RunOrConfig, monitor: Monitor, advice: str = "") -> Run | Source:
    """Nothing stands for the newest complete run. `advice` is for when there is none."""
    if source is None:
        path = newest_run(advice or "Name one, or make one with: cmcx optimize CONFIG")
        monitor.note(f"Using the newest run, {path}")
        return open_run(path)
    if isinstance(source, Run | Mapping) or Path(source).is_file():
        return source
    return open_run(source)


def config_of(source: Source | None, monitor: Monitor) -> Source:
    """A run's directory stands for its config, and nothing for the only config in this folder."""
    if source is not None:
        saved = None if isinstance(source, Mapping) else Path(source, layout.CONFIG)
        return saved if saved and os.path.isfile(saved) else source  # noqa: PTH113
    configs = [str(path) for path in sorted(Path().glob("*.y*ml")) if has_cmc_key(path)]
    if len(configs) != 1:
        found = f"several are here: {listed(configs)}" if configs else "cmcx init writes one"
        raise InputError(f"name a config; {found}.")
    monitor.note(f"Using {configs[0]}")
    return configs[0]


def saved_config(folder: Path, overrides: Overrides) -> Loaded:
    return load_config(folder / layout.CONFIG, overrides)


def pinned(loaded: Loaded, policy: Policy) -> Loaded:
    """The config with this policy written in, and nothing left to search."""
    return replace(loaded, config=loaded.config.model_copy(update={"policy": policy_keys(policy)}))


def refuse_overrides(overrides: Overrides, sections: tuple[str, ...], advice: str) -> None:
    """An override that could have no effect is a mistake, and must not pass in silence."""
    for key in overrides:
        if key.split(".")[0] in sections:
            raise InputError(f"--set {key}: this would have no effect here. {advice}")


def inherited_policy(parent: Run, horizon: int, job: Job) -> Policy:
    """Return the parent's policy for a run of this horizon, with a note if that is not its own."""
    policy = tuned_policy(parent)
    tuned = policy.horizon or horizon
    if horizon != tuned and any(1 < one.until <= tuned for one in policy.restrictions):
        job.note(
            f"The restrictions open at the periods that were tuned for a horizon of {tuned:,}, "
            f"not {horizon:,}."
        )
    return for_horizon(policy, horizon)
