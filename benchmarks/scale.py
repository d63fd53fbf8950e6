"""How whole commands grow with their input, in time and peak memory: part of `make bench`."""

import inspect
import time
from array import array
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import cmcx
from benchmarks.common import command_cost, in_scratch_folder, print_header, print_row
from tests.support.chains import example, random_maze

Cost = tuple[float, float]

_ROUNDS = 7


def _fixed_greedy(folder: Path, side: int, horizon: int) -> Cost:
    (folder / f"{side}.maze").write_text(random_maze(side, side))
    config = folder / "maze.yaml"
    policy = "{rule: greedy, ties: first, restrictions: []}"
    config.write_text(f"cmc: {{file: {side}.maze}}\nhorizon: {horizon}\npolicy: {policy}\n")
    return command_cost("optimize", config)


def _table(folder: Path, transitions: int) -> Cost:
    """Four controls with two outcomes each."""
    states, rng = transitions // 8, np.random.default_rng(0)
    with (folder / "model.csv").open("w") as file:
        file.write("state,control,next_state,probability\n")
        for row, target in enumerate(rng.integers(states, size=transitions)):
            file.write(f"s{row // 8},c{row // 2 % 4},s{target},0.5\n")
    return command_cost("inspect", folder / "model.csv")


class Scattering:
    """One control goes round all the states, and the others scatter. It notes when it steps."""

    controls = range(4)

    def __init__(self, states: int) -> None:
        self.states, self.times = states, array("d")

    def reset(self) -> int:
        self.state = 0
        return 0

    def step(self, control: int) -> int:
        self.times.append(time.perf_counter())
        self.state = (self.state + 1 if control == 0 else hash((self.state, control))) % self.states
        return self.state


def _learn_and_tour(folder: Path, states: int) -> tuple[Cost, Cost, int]:
    """Return what it takes to learn a system and to tour the result, and the steps of the first."""
    system, run = folder / f"system{states}.py", folder / f"learned{states}"
    imports = "import time\nfrom array import array\n"
    system.write_text(f"{imports}{inspect.getsource(Scattering)}System = Scattering({states})\n")
    learning = command_cost("learn", "--system", f"{system}:System", "--out", run)
    return learning, command_cost("tour", run), cmcx.open_run(run).summary["steps"]


def _row(name: str, cost: Cost, smaller: Cost | None = None) -> None:
    growth = f"{cost[0] / smaller[0]:.1f}× and {cost[1] / smaller[1]:.1f}×" if smaller else ""
    print_row((name, f"{cost[0]:.1f}", f"{cost[1]:.0f}", growth))


def planning() -> None:
    folder = Path.cwd()
    command_cost("optimize", example(4))  # compiles the engine
    print_header("Command", "Seconds", "MB", "Against the row above")
    _row("`optimize` Example 4", command_cost("optimize", example(4)))
    fewer_states, shorter = _fixed_greedy(folder, 100, 10**6), _fixed_greedy(folder, 316, 10**5)
    largest = _fixed_greedy(folder, 316, 10**6)
    _row("`optimize` a 100×100 maze, horizon 10^6", fewer_states)
    _row("`optimize` a 316×316 maze, horizon 10^6", largest, fewer_states)
    _row("`optimize` a 316×316 maze, horizon 10^5", shorter)
    _row("The same maze, horizon 10^6", largest, shorter)
    small = _table(folder, 10**5)
    _row("`inspect` a CSV of 10^5 transitions", small)
    _row("`inspect` a CSV of 10^6 transitions", _table(folder, 10**6), small)


def learning() -> None:
    folder = Path.cwd()
    with TemporaryDirectory() as scratch:  # compiles the engine, which a small job would not do
        _learn_and_tour(Path(scratch), 10**4)
    print_header("Command", "Seconds", "MB", "Against the row above")
    fewer, more = _learn_and_tour(folder, 10**4), _learn_and_tour(folder, 10**5)
    _row(f"`learn` 10^4 states, in {fewer[2]:,} steps", fewer[0])
    _row(f"`learn` 10^5 states, in {more[2]:,} steps", more[0], fewer[0])
    _row("`tour` 10^4 states", fewer[1])
    _row("`tour` 10^5 states", more[1], fewer[1])


def live_steps() -> None:
    """Time cmcx on systems that take next to no time themselves. The calls take turns."""
    model = cmcx.learn(Scattering(5000), deterministic=True, plots=False)
    calls = {
        "`learn`": (5000, cmcx.learn),
        "`learn --horizon`": (100, partial(cmcx.learn, horizon=30_000)),
        "`learn --precision`": (100, partial(cmcx.learn, precision=0.2)),
        "`check`": (5000, partial(cmcx.check, model)),
    }
    costs = {name: [] for name in calls}
    for _ in range(1 + _ROUNDS):  # the first warms up
        for name, (states, call) in calls.items():
            system, start = Scattering(states), time.perf_counter()
            call(system, plots=False)
            seconds = system.times[-1] - system.times[0], time.perf_counter() - start
            costs[name].append(1e6 * np.array(seconds) / len(system.times))
    print_header("In process", "µs from step to step", "µs a step of the whole call")
    for name, own in costs.items():
        print_row((name, *(f"{cost:.0f}" for cost in np.median(own[1:], axis=0))))


if __name__ == "__main__":
    in_scratch_folder(planning, learning, live_steps)
