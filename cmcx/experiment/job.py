"""The options that every job takes."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypedDict

from cmcx.config.load import Overrides
from cmcx.errors import InputError
from cmcx.monitor import SILENT, Monitor

Location = str | os.PathLike[str]


class Options(TypedDict, total=False):
    out: Location | None  # that exact directory; by default a new one under runs/
    overrides: Overrides | None  # {"policy.rule": "greedy", "seed": 3}
    jobs: int | None  # threads; by default one for each core
    plots: bool
    monitor: Monitor


@dataclass(frozen=True)
class Job:
    out: Path | None
    overrides: Overrides
    jobs: int | None
    plots: bool
    monitor: Monitor
    notes: list[str] = field(default_factory=list)

    def note(self, *texts: str) -> None:
        """Tell the user now, and keep it for the run's summary."""
        for text in texts:
            if text not in self.notes:
                self.notes.append(text)
                self.monitor.note(text)


def make_job(options: Options) -> Job:
    for name in options.keys() - Options.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {name!r}")
    out, jobs = options.get("out"), options.get("jobs")
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs is {jobs}. Use 1 or more, or None for every core.")
    return Job(
        None if out is None else Path(out),
        options.get("overrides") or {},
        jobs,
        options.get("plots", True),
        options.get("monitor", SILENT),
    )
