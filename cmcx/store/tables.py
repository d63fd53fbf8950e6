"""The CSV files of a run."""

import csv
import io
import json
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from cmcx.formats.cells import read_cell, write_cell
from cmcx.model.arrays import Floats, Ints
from cmcx.model.chain import Chain
from cmcx.model.counts import Move, Step
from cmcx.model.estimate import estimate
from cmcx.store import layout
from cmcx.store.files import write_file

_BLOCK = 2**16  # rows held as Python objects at a time


def row_line(cells: Iterable[Any]) -> str:
    """Text is guarded and quoted, mappings become JSON, and None is an empty cell."""

    def text(cell: Any) -> str:
        if isinstance(cell, str | dict):
            return write_cell(
                cell if isinstance(cell, str) else json.dumps(cell, ensure_ascii=False)
            )
        return "" if cell is None else f"{cell:.12g}" if isinstance(cell, float) else str(cell)

    return ",".join(map(text, cells)) + "\n"


def write_table(path: Path, rows: Iterable[Iterable[Any]], columns: Sequence[str] = ()) -> None:
    _write_lines(path, map(row_line, rows), columns)


def _write_lines(path: Path, lines: Iterator[str], columns: Sequence[str] = ()) -> None:
    def blocks() -> Iterator[str]:
        yield row_line(columns or layout.COLUMNS[path.name])
        yield from iter(lambda: "".join(islice(lines, _BLOCK)), "")

    write_file(path, blocks())


def _zipped(*columns: Ints | Floats) -> Iterator[Any]:
    for first in range(0, len(columns[0]), _BLOCK):
        yield from zip(
            *(column[first : first + _BLOCK].tolist() for column in columns), strict=True
        )


def _cells(chain: Chain) -> tuple[list[str], list[str]]:
    return list(map(write_cell, chain.states)), list(map(write_cell, chain.controls))


def _moves(chain: Chain, transitions: Ints) -> tuple[Ints, Ints, Ints]:
    control = chain.pair_control[chain.transition_pair[transitions]]
    return chain.source[transitions], control, chain.target[transitions]


def write_trajectory(path: Path, chain: Chain, trace: Ints, gains: Floats) -> None:
    states, controls = _cells(chain)
    rows = enumerate(_zipped(*_moves(chain, trace), gains), 1)
    lines = (f"{k},{states[s]},{controls[c]},{states[t]},{g:.12g}\n" for k, (s, c, t, g) in rows)
    _write_lines(path, lines)


def write_counts(path: Path, chain: Chain, counts: Ints, alpha: float) -> None:
    (states, controls), seen = _cells(chain), np.flatnonzero(counts)
    rows = _zipped(*_moves(chain, seen), counts[seen], estimate(chain, counts, alpha)[seen])
    lines = (f"{states[s]},{controls[c]},{states[t]},{n},{p:.12g}\n" for s, c, t, n, p in rows)
    _write_lines(path, lines)


def write_curve(path: Path, mean: Floats, stderr: Floats, known: bool) -> None:
    rows = enumerate(_zipped(mean, stderr))
    _write_lines(path, (f"{k},{m:.12g},{e:.6g}\n" if known else f"{k},,\n" for k, (m, e) in rows))


def read_table(path: Path) -> Iterator[list[str]]:
    """The rows after the header. Raises ValueError if the file is not whole."""
    columns = list(layout.COLUMNS[path.name])
    with path.open("rb") as file:
        file.seek(-1, io.SEEK_END)
        if file.read() != b"\n":
            raise ValueError("its last line is cut short")
        file.seek(0)
        rows = csv.reader(io.TextIOWrapper(file, encoding="utf-8-sig", newline=""))
        if next(rows) != columns:
            raise ValueError(f"its header is not {','.join(columns)}")
        for row in rows:
            if len(row) != len(columns):
                raise ValueError(f"line {rows.line_num} has {len(row)} cells, not {len(columns)}")
            yield row


def read_steps(path: Path) -> Iterator[Step]:
    for period, state, control, target, gain in read_table(path):
        yield Step(
            int(period), read_cell(state), read_cell(control), read_cell(target), float(gain)
        )


def read_counts(path: Path) -> dict[Move, int]:
    counts = {
        (read_cell(s), read_cell(c), read_cell(t)): int(n) for s, c, t, n, *_ in read_table(path)
    }
    if min(counts.values(), default=1) < 1:
        raise ValueError("a count is not positive")
    return counts


def read_curve(path: Path) -> Floats:
    """(steps + 1, 2) mean and standard error; NaN where they are unknown."""
    rows = ((float(mean or "nan"), float(error or "nan")) for _, mean, error in read_table(path))
    return np.fromiter(rows, dtype=np.dtype((float, 2)))
