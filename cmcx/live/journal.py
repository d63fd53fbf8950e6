"""The record of a live run, kept step by step so that it can be resumed.

Steps go to the trajectory, and all else that the system says to a file of arrivals. Each record is
written before the next control is sent, so no death of this process loses one. Syncing it to disk
guards against a power cut, and takes far longer than a fast system's step. So that is done at once
where the system is slow, and otherwise within a second.
"""

import json
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import BinaryIO

from pydantic import TypeAdapter

from cmcx.formats.cells import write_cell
from cmcx.live.experience import Arrival, Experience
from cmcx.model.counts import Move
from cmcx.runs import layout, tables
from cmcx.runs.damage import reading
from cmcx.runs.files import write_file, writing

SLOW_STEP = 0.005  # seconds: ten times what a sync takes, so that one adds little to such a step
_BETWEEN_SYNCS = 0.5  # seconds, which leaves the sync itself time to finish within one


def _paths(folder: Path) -> tuple[Path, Path]:
    return folder / "parametric" / layout.TRAJECTORY, folder / layout.AVAILABLE


class Journal:
    """A run's two files, open for adding to."""

    def __init__(self, folder: Path, trajectory: BinaryIO, arrivals: BinaryIO, steps: int) -> None:
        self.steps = steps
        self._folder, self._trajectory, self._arrivals = folder, trajectory, arrivals
        self._at_opening = steps, trajectory.tell(), arrivals.tell()
        self._unsynced: set[BinaryIO] = set()
        self._failure: Exception | None = None
        self._cell = cache(lambda name: write_cell(name).encode())

    def add_step(self, move: Move, gain: float, life: int) -> None:
        cell, (state, control, target) = self._cell, move
        cells = self.steps + 1, cell(state), cell(control), cell(target), gain, life
        self._append(self._trajectory, b"%d,%s,%s,%s,%.12g,%d\n" % cells)
        self.steps += 1

    def add_arrival(self, arrival: Arrival) -> None:
        """Add an arrival. That of a step comes before the step, which is never without it."""
        defaults = Arrival._field_defaults
        fields = {
            k: v for k, v in arrival._asdict().items() if k not in defaults or v != defaults[k]
        }
        self._append(self._arrivals, json.dumps(fields).encode() + b"\n")

    def _append(self, file: BinaryIO, line: bytes) -> None:
        try:
            while line:
                line = line[file.write(line) :]
        except OSError:
            with writing(Path(file.name)):
                raise
        self._unsynced.add(file)
        if self._failure:
            raise self._failure

    def sync(self) -> None:
        """Put what was written on disk."""
        for file in self._arrivals, self._trajectory:
            if file in self._unsynced:
                self._unsynced.discard(file)
                with writing(Path(file.name)):
                    os.fsync(file.fileno())

    def sync_until(self, closed: threading.Event) -> None:
        """Sync now and then, in a thread of its own: the loop may be waiting on the system."""
        while not closed.wait(_BETWEEN_SYNCS):
            try:
                self.sync()
            except Exception as error:  # the loop raises it at its next record
                self._failure = error

    def set_aside(self) -> int:
        """Move every step since the journal was opened to a file of its own. Return how many."""
        kept, *sizes = self._at_opening
        suspect = list(tables.read_steps(Path(self._trajectory.name)))[kept:]
        path = self._folder / layout.SET_ASIDE
        if suspect:
            earlier = list(tables.read_steps(path)) if path.exists() else []
            tables.write_table(path, ((*step, life) for step, life in earlier + suspect))
        for file, size in zip((self._trajectory, self._arrivals), sizes, strict=True):
            with writing(Path(file.name)):
                file.truncate(size)
            self._unsynced.add(file)
        self.steps = kept
        return len(suspect)


def start_journal(folder: Path) -> None:
    trajectory, arrivals = _paths(folder)
    tables.write_table(trajectory, [])
    write_file(arrivals, "")


@contextmanager
def open_journal(folder: Path, experience: Experience) -> Iterator[Journal]:
    """Take a blank experience through the journal, and open that for more. Hold the lock first."""
    _recall(folder, experience)
    trajectory, arrivals = _paths(folder)
    with trajectory.open("ab", buffering=0) as first, arrivals.open("ab", buffering=0) as second:
        journal, closed = Journal(folder, first, second, len(experience.moves)), threading.Event()
        syncing = threading.Thread(target=journal.sync_until, args=(closed,), daemon=True)
        syncing.start()
        try:
            yield journal
        finally:
            closed.set()
            syncing.join()
            journal.sync()


def _recall(folder: Path, experience: Experience) -> None:
    """Replay the journal. What a crash left half written, or without its step, is dropped."""
    trajectory, arrivals = _paths(folder)
    with reading(trajectory):
        _drop_partial_line(trajectory, quoting=True)
        steps = list(tables.read_steps(trajectory))
        if [step.period for step, _ in steps] != list(range(1, len(steps) + 1)):
            raise ValueError("its periods do not count up from 1")
        with trajectory.open("rb") as file:
            format_1 = not file.readline().rstrip().endswith(b",life")
    if format_1:
        tables.write_table(trajectory, ((*step, life) for step, life in steps))
    by_period = _read_arrivals(arrivals, len(steps) + 1)

    for arrival in by_period.get(1, ()):
        experience.arrive(arrival)
    for (period, state, control, target, _), life in steps:
        # Format 1 has no record of a start, and a power cut can lose that of a reset.
        if life > len(experience.lives):
            experience.arrive(Arrival(period, state, None, "reset" if life > 1 else "start"))
        later = by_period.get(period + 1, [])
        own = later.pop(0) if later and (later[0].by, later[0].state) == ("step", target) else None
        experience.take_step((state, control, target), own)
        for arrival in later:
            experience.arrive(arrival)


def _read_arrivals(path: Path, last_period: int) -> dict[int, list[Arrival]]:
    by_period: dict[int, list[Arrival]] = {}
    with reading(path):
        _drop_partial_line(path, quoting=False)
        validate, size = TypeAdapter(Arrival).validate_python, 0
        for line in path.read_bytes().splitlines(keepends=True):
            arrival = validate(Arrival(**json.loads(line)))
            if arrival.period > last_period:
                os.truncate(path, size)
                break
            by_period.setdefault(arrival.period, []).append(arrival)
            size += len(line)
    return by_period


def _drop_partial_line(path: Path, quoting: bool) -> None:
    """With `quoting`, a line end inside a quoted cell ends no row."""
    data = path.read_bytes()
    end = data.rfind(b"\n") + 1
    while quoting and data.count(b'"', 0, end) % 2:
        end = data.rfind(b"\n", 0, data.rfind(b'"', 0, end)) + 1
    if end < len(data):
        os.truncate(path, end)
