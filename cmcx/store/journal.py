"""The record of a live run, kept on disk step by step so that it can be resumed."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, NamedTuple

from filelock import FileLock, Timeout

from cmcx.errors import Place
from cmcx.model.counts import Step
from cmcx.store import layout, tables
from cmcx.store.files import write_file, writing
from cmcx.store.run import reading


class Availability(NamedTuple):
    """Before step `period`, the system said which controls a state has."""

    period: int
    state: str
    controls: list[str]


@dataclass(frozen=True)
class Journal:
    steps: list[Step]
    availabilities: list[Availability]
    _trajectory: BinaryIO
    _available: BinaryIO
    _at_opening: tuple[int, int, int]  # the steps, and the sizes of the two files

    def set_aside(self) -> int:
        """Move every step since the journal was opened to a file of its own. Return how many."""
        kept, *sizes = self._at_opening
        suspect = self.steps[kept:]
        path = Path(self._available.name).with_name(layout.SET_ASIDE)
        if suspect:
            earlier = list(tables.read_steps(path)) if path.exists() else []
            tables.write_table(path, earlier + suspect)
        for file, size in zip((self._trajectory, self._available), sizes, strict=True):
            with writing(Path(file.name)):
                file.truncate(size)
                os.fsync(file.fileno())
        del self.steps[kept:]
        return len(suspect)

    def add_step(self, step: Step) -> None:
        _append(self._trajectory, tables.row_line(step))
        self.steps.append(step)

    def add_availability(self, availability: Availability) -> None:
        _append(self._available, json.dumps(availability._asdict()) + "\n")
        self.availabilities.append(availability)


def _append(file: BinaryIO, line: str) -> None:
    with writing(Path(file.name)):
        rest = line.encode()
        while rest:
            rest = rest[file.write(rest) :]
        os.fsync(file.fileno())


def _paths(folder: Path) -> tuple[Path, Path]:
    return folder / "parametric" / layout.TRAJECTORY, folder / layout.AVAILABLE


def start_journal(folder: Path) -> None:
    trajectory, available = _paths(folder)
    tables.write_table(trajectory, [])
    write_file(available, "")


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The system drops the lock when its holder dies, so a killed run can be resumed at once."""
    lock = FileLock(folder / layout.LOCK)
    with writing(folder / layout.LOCK):
        try:
            lock.acquire(blocking=False)
        except Timeout:
            raise Place(str(folder)).error(
                "another cmcx process is writing this run. Wait for it, or stop it."
            ) from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def open_journal(folder: Path) -> Iterator[Journal]:
    """Hold the lock first. A last line that a crash left half written is dropped."""
    trajectory, available = _paths(folder)
    with reading(trajectory):
        _drop_partial_line(trajectory, quoting=True)
        steps = list(tables.read_steps(trajectory))
        if [step.period for step in steps] != list(range(1, len(steps) + 1)):
            raise ValueError("its periods do not count up from 1")
    with reading(available):
        _drop_partial_line(available, quoting=False)
        told = [Availability(**json.loads(line)) for line in available.read_bytes().splitlines()]
    with trajectory.open("ab", buffering=0) as first, available.open("ab", buffering=0) as second:
        yield Journal(steps, told, first, second, (len(steps), first.tell(), second.tell()))


def _drop_partial_line(path: Path, quoting: bool) -> None:
    """With `quoting`, a line end inside a quoted cell ends no row."""
    data = path.read_bytes()
    end = data.rfind(b"\n") + 1
    while quoting and data.count(b'"', 0, end) % 2:
        end = data.rfind(b"\n", 0, data.rfind(b'"', 0, end)) + 1
    if end < len(data):
        os.truncate(path, end)
