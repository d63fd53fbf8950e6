"""Drawing a saved run again."""

from pathlib import Path
from typing import Literal, Unpack

from cmcx.config.load import load_config
from cmcx.config.problem import make_problem
from cmcx.errors import InputError, quoted
from cmcx.experiment.job import Options, make_job
from cmcx.experiment.sources import RunOrConfig, run_or_config
from cmcx.report.page import write_report
from cmcx.store.run import Run


def draw_report(
    run: RunOrConfig = None,
    *,
    format: Literal["png", "svg", "pdf"] = "png",
    **options: Unpack[Options],
) -> list[Path]:
    """Write a run's report.html and its figures, and return their paths, the page first."""
    job = make_job(options)
    if format not in ("png", "svg", "pdf"):
        raise InputError(f"--format is {quoted(format)}. Use png, svg or pdf.")
    source = run_or_config(run, job.monitor)
    if not isinstance(source, Run):
        from cmcx.experiment.optimize import run_problem  # drawing a saved run needs no engine

        source = run_problem(make_problem(load_config(source, job.overrides)), job)
    return write_report(source, format)
