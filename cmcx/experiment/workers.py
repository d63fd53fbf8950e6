"""Where a sweep's runs are computed. A worker gets a whole problem and returns a whole run."""

import signal
import tempfile
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import BrokenExecutor, as_completed
from contextlib import closing, contextmanager
from pathlib import Path

from cmcx.config.problem import Problem
from cmcx.engine.crew import cores
from cmcx.errors import CmcxError, Place
from cmcx.experiment.job import Job, make_job
from cmcx.experiment.optimize import run_problem
from cmcx.live.program import die_with_parent
from cmcx.version import VERSION

Files = dict[str, bytes]  # by path within the run
Finished = Generator[tuple[int, Files | BaseException], None, None]  # in the order they end
Compute = Callable[[list[Problem]], Finished]


def packed_run(problem: Problem, plots: bool, jobs: int, version: str) -> Files:
    if version != VERSION:
        raise CmcxError(f"the worker has cmcx {VERSION}. Install {version} there.")
    with tempfile.TemporaryDirectory() as folder:
        run_problem(problem, make_job({"out": folder, "jobs": jobs, "plots": plots}))
        paths = [path for path in Path(folder).rglob("*") if path.is_file()]
        return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


@contextmanager
def on_local_cores(job: Job) -> Iterator[Compute]:
    jobs = job.jobs or cores()

    def compute(problems: list[Problem]) -> Finished:
        suspects = []
        with closing(_in_processes(problems, job.plots, jobs)) as finished:
            for index, result in finished:
                if isinstance(result, BrokenExecutor):
                    suspects.append(index)
                else:
                    yield index, result
        for index in suspects:  # a process that dies fails every run in its pool; find which did
            [(_, result)] = _in_processes([problems[index]], job.plots, jobs)
            if isinstance(result, BrokenExecutor):
                result = CmcxError("its process died, perhaps for want of memory.")
            yield index, result

    yield compute


def _in_processes(problems: list[Problem], plots: bool, jobs: int) -> Finished:
    from loky import ProcessPoolExecutor

    if not problems:
        return
    workers = min(jobs, len(problems))
    pool = ProcessPoolExecutor(workers, initializer=_start_worker)
    try:
        futures = {
            pool.submit(packed_run, problem, plots, jobs // workers, VERSION): index
            for index, problem in enumerate(problems)
        }
        for future in as_completed(futures):
            yield futures.pop(future), future.exception() or future.result()
    finally:
        pool.shutdown(kill_workers=True)


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    if bind := die_with_parent():
        bind()


@contextmanager
def on_cluster(address: str, job: Job) -> Iterator[Compute]:
    place = Place(f"--scheduler {address}")
    try:
        import distributed
    except ImportError:
        raise place.error(
            "Dask is not installed. Install cmcx with its extra 'dask', "
            "or run: pip install 'dask[distributed]'"
        ) from None
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, TimeoutError) as error:
        raise place.error(
            f"cannot connect ({error}). Check that the scheduler is running."
        ) from None

    def compute(problems: list[Problem]) -> Finished:
        if problems and not client.nthreads():
            job.monitor.note("The cluster has no workers yet. Waiting for one.")
        futures = {
            client.submit(packed_run, problem, job.plots, job.jobs or 1, VERSION, pure=False): index
            for index, problem in enumerate(problems)
        }
        for future in distributed.as_completed(list(futures), loop=client.loop):
            try:
                result = future.result()
            except Exception as error:  # the run's own failure, or the cluster's
                result = error
            yield futures.pop(future), result
            future.release()

    with client:
        yield compute
