"""How whole commands grow with their input, in time and peak memory: part of `make bench`."""

import tempfile
from pathlib import Path

import numpy as np

import cmcx
from benchmarks.common import command_cost, print_header, print_row
from tests.support.chains import example, random_maze

Cost = tuple[float, float]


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


_SYSTEM = """
class System:
    controls = range(4)

    def reset(self):
        self.state = 0
        return 0

    def step(self, control):
        # One control goes round all the states, and the others scatter.
        self.state = (self.state + 1 if control == 0 else hash((self.state, control))) % {states}
        return self.state
"""


def _learn_and_tour(folder: Path, states: int) -> tuple[Cost, Cost, int]:
    """Return what it takes to learn a system and to tour the result, and the steps of the first."""
    system, run = folder / f"system{states}.py", folder / f"learned{states}"
    system.write_text(_SYSTEM.format(states=states))
    learning = command_cost("learn", "--system", f"{system}:System", "--out", run)
    return learning, command_cost("tour", run), cmcx.open_run(run).summary["steps"]


def _row(name: str, cost: Cost, smaller: Cost | None = None) -> None:
    growth = f"{cost[0] / smaller[0]:.1f}× and {cost[1] / smaller[1]:.1f}×" if smaller else ""
    print_row((name, f"{cost[0]:.1f}", f"{cost[1]:.0f}", growth))


def main(folder: Path) -> None:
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
    fewer, more = _learn_and_tour(folder, 10**4), _learn_and_tour(folder, 10**5)
    _row(f"`learn` 10^4 states, in {fewer[2]:,} steps", fewer[0])
    _row(f"`learn` 10^5 states, in {more[2]:,} steps", more[0], fewer[0])
    _row("`tour` 10^4 states", fewer[1])
    _row("`tour` 10^5 states", more[1], fewer[1])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
