"""How whole commands grow with their input, in time and peak memory: part of `make bench`."""

from pathlib import Path

import numpy as np

import cmcx
from benchmarks.common import command_cost, in_scratch_folder, print_header, print_row, side_by_side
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
    _learn_and_tour(folder, 10)  # compiles the engine
    print_header("Command", "Seconds", "MB", "Against the row above")
    fewer, more = _learn_and_tour(folder, 10**4), _learn_and_tour(folder, 10**5)
    _row(f"`learn` 10^4 states, in {fewer[2]:,} steps", fewer[0])
    _row(f"`learn` 10^5 states, in {more[2]:,} steps", more[0], fewer[0])
    _row("`tour` 10^4 states", fewer[1])
    _row("`tour` 10^5 states", more[1], fewer[1])


def live_steps() -> None:
    """Time whole calls, results included, on systems that take next to no time themselves."""
    for states in 100, 5000:
        Path(f"of{states}.py").write_text(_SYSTEM.format(states=states))
    model = cmcx.learn("of5000.py:System", deterministic=True, plots=False)
    calls = {
        "`learn`": lambda: cmcx.learn("of5000.py:System", plots=False),
        "`learn --horizon`": lambda: cmcx.learn("of100.py:System", horizon=30_000, plots=False),
        "`learn --precision`": lambda: cmcx.learn("of100.py:System", precision=0.2, plots=False),
        "`check`, with its tour": lambda: cmcx.check(model, "of5000.py:System", plots=False),
    }
    jobs = {name: lambda call=call: call().summary["steps"] for name, call in calls.items()}
    print_header("In process", "µs a step")
    for name, seconds in side_by_side(jobs, rounds=3).items():
        print_row((name, f"{1e6 * seconds:.0f}"))


if __name__ == "__main__":
    in_scratch_folder(planning, learning, live_steps)
