"""How soon small jobs are done, against importing their libraries: part of `make bench`."""

import compileall
import subprocess
import sys
from pathlib import Path
from statistics import median

import cmcx
from benchmarks.common import cpu_seconds, in_scratch_folder, print_header, print_row
from tests.support.chains import ROOT

_IMPORTS = "-c", "import numpy, pydantic, typer, rich"
_TANK = f"{ROOT / 'tests' / 'support' / 'tanks.py'}:Tank"
_TWO_STATES = """state,control,next_state,probability
a,x,a,0.7
a,x,b,0.3
a,y,b,1
b,x,a,0.4
b,x,b,0.6
b,y,a,0.9
b,y,b,0.1
"""


def _print_ratio(name: str, *arguments: object, cold: bool, rounds: int = 5) -> None:
    """Time a command and the imports in turns."""
    command = "-m", "cmcx", *arguments, "--no-plots", "--quiet"
    times = [(cpu_seconds(*command, cold=cold), cpu_seconds(*_IMPORTS)) for _ in range(rounds)]
    own, imports = map(median, zip(*times, strict=True))
    print_row((name, "empty" if cold else "warm", f"{own:.2f}", f"{own / imports:.1f}×"))


def small_jobs() -> None:
    # pip writes the bytecode of what it installs. A checkout has none if Python is told not to.
    compileall.compile_dir(ROOT / "cmcx", quiet=1)
    print_header("Command", "Kernel cache", "CPU seconds", "Against the imports")
    model = Path.cwd() / cmcx.learn(_TANK, deterministic=True, plots=False).path
    system = "--system", _TANK
    _print_ratio(
        "`learn --deterministic`, 4 states", "learn", *system, "--deterministic", cold=True
    )
    _print_ratio("`check`, 4 states", "check", model, *system, cold=True)
    Path("two.csv").write_text(_TWO_STATES)
    config = Path("two.yaml").resolve()
    init = [sys.executable, "-m", "cmcx", "init", "--model", "two.csv", str(config)]
    subprocess.run(init, check=True, capture_output=True)
    cmcx.optimize(config, plots=False)
    _print_ratio("`optimize`, 2 states under chance", "optimize", config, cold=False)
    _print_ratio("The same", "optimize", config, cold=True, rounds=1)


if __name__ == "__main__":
    in_scratch_folder(small_jobs)
