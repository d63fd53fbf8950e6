"""What an exploration starts with: a policy, a chain and earlier counts."""

from dataclasses import dataclass, replace
from typing import Any

from cmcx.config.load import Source, load_config
from cmcx.config.model import load_chain
from cmcx.config.problem import make_problem
from cmcx.config.schema import Config
from cmcx.errors import counted
from cmcx.experiment.job import Job
from cmcx.experiment.optimize import inherited_tuning, run_problem
from cmcx.experiment.save import model_source
from cmcx.experiment.sources import inherited_policy, pinned, refuse_overrides, saved_config
from cmcx.model.chain import Chain
from cmcx.model.counts import Counts, by_name, lay_out
from cmcx.model.policy import Policy, restricted_to
from cmcx.store.lineage import left_behind, live_steps_so_far, observed_counts
from cmcx.store.run import Run, saved_chain

TUNING_KEYS = ("policy", "optimizer", "rollout", "optimal", "compare")  # which explore never reads


@dataclass(frozen=True, eq=False)
class Mission:
    config: Config
    chain: Chain
    policy: Policy
    carried: Counts
    tuning: tuple[str, ...]  # what the search for the policy drew on
    parent: str | None
    source: dict[str, Any]
    live_steps_before: int = 0


def tuned_first(config: Source, job: Job) -> Run:
    """The run of a config that was given where a run is expected. It goes under runs/."""
    run = run_problem(
        make_problem(load_config(config, job.overrides)), replace(job, out=None, notes=[])
    )
    job.monitor.note(f"Optimized first, into {run.path}")
    return run


def plan_mission(parent: Run, config: Source | None, fresh: bool, live: bool, job: Job) -> Mission:
    """The parent's policy, on the chain of `config` or else on its own."""
    refuse_overrides(
        job.overrides,
        TUNING_KEYS,
        "explore runs the saved policy as it is; optimize again to change it.",
    )
    own = config is None and not any(key.startswith("cmc") for key in job.overrides)
    if config is None:
        loaded, source = saved_config(parent.path, job.overrides), parent.summary["source"]
    else:
        loaded = load_config(config, job.overrides)
        source = model_source(loaded.config)
    chain = saved_chain(parent.path) if own else load_chain(loaded)
    if not own and chain.state_index.keys().isdisjoint(saved_chain(parent.path).states):
        raise loaded.place.error(
            f"this chain has no state in common with the run {parent.path}. Name the right run "
            "with --from."
        )
    job.note(*chain.notes)

    saved = inherited_policy(parent, loaded.config.horizon, job)
    policy = restricted_to(chain, saved)
    if lost := _withheld(saved) - _withheld(policy):
        job.note(f"This chain lacks {counted(lost, 'pair')} that the policy withholds.")
    earlier = {} if fresh else observed_counts(parent) if live else parent.counts()
    if live and not fresh and (note := left_behind(parent, earlier)):
        job.note(note)
    carried = by_name(*lay_out(chain, earlier))
    if lost := sum(earlier.values()) - sum(carried.values()):
        job.note(
            f"{counted(lost, 'earlier step')} named what this chain lacks, and did not carry over."
        )
    config_used = pinned(loaded, policy).config
    return Mission(
        config_used,
        chain,
        policy,
        carried,
        inherited_tuning(parent),
        str(parent.path),
        source,
        live_steps_so_far(parent),
    )


def _withheld(policy: Policy) -> int:
    return sum(len(one.pairs) for one in policy.restrictions)
