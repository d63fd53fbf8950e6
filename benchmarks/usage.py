"""Running the command in the arguments, and printing the time and memory that it used, as JSON.

Linux starts a child's peak memory at that of its parent. So a benchmark, which may have grown
large, starts its commands through this small process.
"""

import json
import resource
import subprocess
import sys
import time
from typing import NamedTuple

_UNITS_PER_MEGABYTE = 2**20 if sys.platform == "darwin" else 2**10  # bytes there, else kilobytes


class Usage(NamedTuple):
    seconds: float
    cpu_seconds: float
    peak_megabytes: float


def _measure(command: list[str]) -> Usage:
    start = time.perf_counter()
    subprocess.run(command, stdout=sys.stderr, check=True)  # standard output is for the JSON
    seconds = time.perf_counter() - start
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return Usage(seconds, used.ru_utime + used.ru_stime, used.ru_maxrss / _UNITS_PER_MEGABYTE)


if __name__ == "__main__":
    print(json.dumps(_measure(sys.argv[1:])))
