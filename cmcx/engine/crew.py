"""The threads of one job. The caller's thread only waits, so Ctrl-C always reaches it."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from typing import TypeVar

import numpy as np

from cmcx.engine.jit import announcing_compiles
from cmcx.monitor import SILENT, Monitor

Item = TypeVar("Item")
Result = TypeVar("Result")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Crew:
    def __init__(self, jobs: int = 1, monitor: Monitor = SILENT) -> None:
        self.jobs = jobs
        self.monitor = monitor
        self.halt = np.zeros(32, dtype=np.int64)[16:17]  # kernels watch it; alone on a cache line
        self._threads = ThreadPoolExecutor(jobs)
        self._helping: set[int] = set()  # the threads that have joined a map

    def hands(self) -> int:
        """How many threads a `map` could have just now. It may size chunks, but never a result."""
        return max(self.jobs - len(self._helping), 1)

    def check(self) -> None:
        if self.halt[0]:
            raise CancelledError

    def map(self, function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        """In order. The calling thread works too, and idle ones join it, so calls may nest."""
        results: dict[int, Result] = {}
        turns = iter(range(len(items)))
        lock = threading.Lock()

        def work() -> None:
            while not self.halt[0]:
                with lock:
                    index = next(turns, None)
                if index is None:
                    return
                results[index] = function(items[index])

        def help_out() -> None:
            self._helping.add(threading.get_ident())
            try:
                work()
            finally:
                self._helping.discard(threading.get_ident())

        helpers = [self._threads.submit(help_out) for _ in range(min(self.jobs, len(items)) - 1)]
        work()
        for helper in helpers:
            if not helper.cancel():
                helper.result()
        self.check()
        return [results[index] for index in range(len(items))]


def with_crew(job: Callable[[Crew], Result], jobs: int | None, monitor: Monitor) -> Result:
    """Run `job` on a new crew of `jobs` threads, or of one for each core."""
    crew = Crew(jobs or cores(), monitor)
    with announcing_compiles(monitor):
        running: Future[Result] = crew._threads.submit(job, crew)
        try:
            while not wait([running], timeout=0.1).done:
                pass
            return running.result()
        finally:
            crew.halt[0] = 1
            crew._threads.shutdown(wait=False, cancel_futures=True)
