"""What a run hands on to the runs that start from it."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from cmcx.errors import InputError
from cmcx.model.policy import Policy
from cmcx.store.run import Run, open_run, saved_policy


def _ancestors(run: Run) -> Iterator[Run]:
    """Yield the run's parent, the parent's parent and so on, for as long as they can be found."""
    met = {run.path.resolve()}
    with suppress(InputError):
        while run.summary["parent"]:
            run = open_run(run.summary["parent"])
            if run.path.resolve() in met:
                return
            met.add(run.path.resolve())
            yield run


def tuned_policy(run: Run) -> Policy:
    """Return the run's policy, with the horizon that it was tuned for."""
    policy = saved_policy(run.path)
    if policy.horizon is not None:
        return policy
    # Format 1 did not record that horizon. It is that of the run which did the search.
    for one in run, *_ancestors(run):
        if not one.summary["parent"]:
            return replace(policy, horizon=one.summary["horizon"])
    # With that run gone, a time just past this horizon is taken for the whole run, as format 1
    # wrote it, and any later one for an opening time that this run was too short to reach.
    horizon = run.summary["horizon"]
    latest = max((one.until for one in policy.restrictions), default=0)
    return replace(policy, horizon=horizon if latest <= horizon + 1 else latest)
