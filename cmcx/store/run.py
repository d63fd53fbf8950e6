"""A saved run, opened for reading."""

import csv
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import ValidationError

from cmcx.errors import InputError, Place, quoted, suggest
from cmcx.formats.cells import read_cell
from cmcx.formats.native import read_native
from cmcx.formats.text import TextFile
from cmcx.model.arrays import Floats, Ints
from cmcx.model.chain import Chain
from cmcx.model.counts import Move, Step
from cmcx.model.policy import Policy
from cmcx.store import layout, records, tables
from cmcx.store.ownership import figure_path


@contextmanager
def reading(path: Path) -> Iterator[Path]:
    """Whatever is wrong with a run's file, the user hears that it is damaged."""
    try:
        yield path
    except (OSError, ValueError, KeyError, TypeError, RecursionError, csv.Error) as error:
        cause = (
            "it is missing" if isinstance(error, FileNotFoundError) else quoted(error, 120)[1:-1]
        )
        if isinstance(error, ValidationError):
            first = error.errors()[0]
            cause = f"{'.'.join(map(str, first['loc']))}: {first['msg']}"
        raise Place(str(path)).error(
            f"the run is damaged ({cause}). Restore it from a copy, or optimize its "
            f"{layout.CONFIG} again."
        ) from None


def read_json(path: Path) -> Any:
    with reading(path):
        return json.loads(path.read_bytes())


@dataclass(frozen=True, eq=False)
class Run:
    """A complete run directory. Its files are read when they are asked for."""

    path: Path
    summary: dict[str, Any]  # summary.json

    def trajectory(self, strategy: str = "parametric") -> list[Step]:
        """The first trajectory: (period, state, control, next_state, gain) for each step."""
        with reading(self._file(strategy, layout.TRAJECTORY)) as path:
            steps = list(tables.read_steps(path))
            _expect(len(steps), self.summary["steps"], "steps")
            return steps

    def counts(self, strategy: str = "parametric") -> dict[Move, int]:
        """How often that trajectory saw each (state, control, next state), with any carried in."""
        with reading(self._file(strategy, layout.COUNTS)) as path:
            counts = tables.read_counts(path)
            steps = self.summary["steps"] + self.summary["carried_steps"]
            _expect(sum(counts.values()), steps, "counted steps")
            return counts

    def missing_information(self, strategy: str = "parametric") -> tuple[Floats, Floats]:
        """The mean and its standard error at steps 0 to N, in bits. NaN where there is no model."""
        with reading(self._file(strategy, layout.CURVE)) as path:
            curve = tables.read_curve(path)
            _expect(len(curve), self.summary["steps"] + 1, "rows")
            return curve[:, 0], curve[:, 1]

    def _file(self, strategy: str, name: str) -> Path:
        known = self.summary["strategies"]
        if strategy not in known:
            raise Place(str(self.path)).error(
                f"this run has no strategy {quoted(strategy)}. {suggest(strategy, known)}"
            )
        return self.path / strategy / name


def _expect(found: int, wanted: int, what: str) -> None:
    if found != wanted:
        raise ValueError(f"it has {found:,} {what}, and the summary says {wanted:,}")


def open_run(path: str | os.PathLike[str]) -> Run:
    """Open a run directory, of this version or of any earlier one."""
    path = Path(path)
    if not (path / layout.SUMMARY).is_file():
        raise _not_complete(path)
    summary = read_json(path / layout.SUMMARY)
    with reading(path / layout.SUMMARY):
        check_format(path, summary["format"])
        records.check_summary(summary)
    return Run(path, summary)


def check_format(path: Path, number: int) -> None:
    if number > layout.FORMAT:
        raise Place(str(path)).error(
            f"this run has format {number}, from a newer cmcx; this one reads up to format "
            f"{layout.FORMAT}. Upgrade cmcx."
        )
    if number < 1:
        raise ValueError(f"there is no format {number}")


def _not_complete(path: Path) -> InputError:
    place = Place(str(path))
    if not path.exists():
        return place.error("there is no such run or config. Check the path.")
    if (path / layout.LIVE).exists():
        return place.error(
            f"this live run is unfinished. Continue it with: cmcx explore --resume {path} "
            "and its --command or --gymnasium."
        )
    if (path / layout.CONFIG).exists():
        return place.error(
            f"this run is unfinished: it has no {layout.SUMMARY}. It is still being written, or "
            "it was stopped; if so, delete it and optimize again."
        )
    return place.error(f"this is not a run: it has no {layout.SUMMARY}. Name a run's directory.")


def saved_chain(folder: Path) -> Chain:
    with reading(folder / layout.MODEL) as path:
        return read_native(TextFile(path, path.read_text(encoding="utf-8")))


def saved_carried(folder: Path) -> dict[Move, int]:
    """Return the counts that a live run started with."""
    with reading(folder / layout.CARRIED) as path:
        return tables.read_counts(path)


def saved_policy(folder: Path) -> Policy:
    with reading(folder / layout.POLICY) as path:
        return records.read_policy(read_json(path))


class Walk(NamedTuple):
    """A trajectory as arrays, with a chain's indices for names."""

    state: Ints
    control: Ints
    next_state: Ints
    gain: Floats


def saved_walk(run: Run, chain: Chain, strategy: str) -> Walk:
    state = cache(lambda cell: chain.state_index[read_cell(cell)])
    control = cache(lambda cell: chain.control_index[read_cell(cell)])
    with reading(run.path / strategy / layout.TRAJECTORY) as path:
        rows = (
            (state(s), control(c), state(t), float(g)) for _, s, c, t, g in tables.read_table(path)
        )
        table = np.fromiter(rows, dtype="i4,i4,i4,f8")
        _expect(len(table), run.summary["steps"], "steps")
    return Walk(table["f0"], table["f1"], table["f2"], table["f3"])


def saved_search(run: Run) -> list[tuple[float, float, str, str]]:
    """(best, mean, rule, stage) for each iteration."""
    with reading(run.path / layout.SEARCH) as path:
        rows = tables.read_table(path)
        return [(float(best), float(mean), rule, stage) for _, best, mean, rule, stage in rows]


def saved_changes(run: Run) -> list[tuple[str, str, dict[str, float], dict[str, int]]]:
    """(state, control, expected, seen) for each pair that contradicts the model."""
    if not run.summary["changes"]:
        return []
    with reading(run.path / layout.CHANGES) as path:
        return [
            (read_cell(state), read_cell(control), dict(json.loads(model)), dict(json.loads(seen)))
            for state, control, model, seen, *_ in tables.read_table(path)
        ]


def saved_figure(run: Run, name: str) -> Path:
    """Return where a figure of this run belongs. A user's own file there is left alone."""
    return figure_path(run.path / name, run.summary["format"] == 1)


def saved_path(run: Run, chain: Chain) -> dict[str, Any] | None:
    """What `solve-maze` last found, if it reached the goal."""
    if not (run.path / layout.PATH).exists():
        return None
    found = read_json(run.path / layout.PATH)
    with reading(run.path / layout.PATH):
        if set(found["states"]) - chain.state_index.keys():
            raise ValueError("it names a state that the model lacks")
        if found["strategy"] not in run.summary["strategies"]:
            raise ValueError("it names a strategy that the run lacks")
        return {"live": run.summary["live"]} | found if found["reached"] else None
