"""Short ways to make and read runs."""

import csv
import os
import time
from pathlib import Path

import cmcx
from cmcx.sweeps.workers import packed_run

ALONE = {"compare": [], "rollout.enabled": False}
PLAIN_GREEDY = {"policy": {"rule": "greedy", "ties": "first", "restrictions": []}}


def run(config, overrides=None, **options):
    """With no baselines, rollout or figures, unless `overrides` asks for them."""
    return cmcx.optimize(config, overrides=ALONE | (overrides or {}), plots=False, **options)


def gain(one, strategy="parametric"):
    return one.summary["strategies"][strategy]["gain"]


def rows(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def files(folder):
    paths = (path for path in Path(folder).rglob("*") if path.is_file())
    return {str(path.relative_to(folder)): path.read_bytes() for path in paths}


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)


def alive(pid):
    """A zombie that nobody has reaped is not alive."""
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def unlucky_run(problem, *rest):
    """A sweep's run that raises on seed 1, and takes its process down on seed 2."""
    if problem.config.seed == 1:
        raise MemoryError("too big")
    if problem.config.seed == 2:
        os._exit(1)
    return packed_run(problem, *rest)
