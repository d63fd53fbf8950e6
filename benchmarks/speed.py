"""cmcx beside the alternatives, in one run: `make bench`."""

import warnings
from collections.abc import Callable
from contextlib import redirect_stdout

import mdptoolbox.mdp
import numba
import numpy as np
import quantecon
from scipy.sparse import csr_matrix

from benchmarks.common import hardware, print_header, print_row, side_by_side
from cmcx.config.load import load_config
from cmcx.config.problem import make_problem
from cmcx.engine.evaluate import policy_sampler
from cmcx.engine.simulator import Simulator
from cmcx.errors import Place
from cmcx.formats.maze import parse_maze
from cmcx.model.chain import Chain
from cmcx.model.maze import maze_chain
from cmcx.model.policy import Policy
from cmcx.monitor import SILENT
from cmcx.paths import Learned, frequency_policy, journey
from cmcx.search.tune import tune
from cmcx.threads import ThreadPool, with_threads
from tests.support import literal
from tests.support.chains import example, random_maze, to_array

_WALK = 5_000_000


@numba.njit
def _table_walk(table: np.ndarray, controls: np.ndarray) -> int:
    state = np.uint32(0)
    for control in controls:
        state = table[state, control]
    return state


def _maze(side: int, loops: float = 0.05) -> Chain:
    return maze_chain(parse_maze(random_maze(side, side, loops=loops), Place("benchmark")))


def search() -> None:
    problem = make_problem(load_config(example(4), {"policy.ties": "first"}))
    p, rng = to_array(problem.chain), np.random.default_rng(0)
    grid = _maze(5, loops=1)
    walker = quantecon.MarkovChain(to_array(grid).mean(axis=1))
    table = grid.target.reshape(25, 4).astype(np.uint32)
    controls = rng.integers(4, size=_WALK, dtype=np.uint8)

    def searching(pool: ThreadPool) -> int:
        """Whole searches, counting only the steps that were really simulated."""
        simulators = (Simulator(problem.chain, 400, 0.05, seed, pool) for seed in range(3))
        return sum(tune(one, problem.space, problem.search).simulated_steps for one in simulators)

    def written_out() -> int:
        for _ in range(5):
            literal.greedy_run(p, 0.05, problem.chain.start, 400, np.ones((25, 4)), rng)
        return 5 * 400

    seconds = side_by_side(
        {
            "one": lambda: with_threads(searching, 1, SILENT),
            "two": lambda: with_threads(searching, 2, SILENT),
            "numpy": written_out,
            "quantecon": lambda: len(walker.simulate_indices(_WALK, init=0)),
            "bare": lambda: (_table_walk(table, controls), _WALK)[1],
        },
        rounds=21,
    )
    ns = {name: 1e9 * value for name, value in seconds.items()}
    for measure, target, first, second, form in (
        ("Search on two cores, against the equations in NumPy", "5,000×", "numpy", "two", "faster"),
        (
            "Search on one core, against QuantEcon's `simulate_indices`",
            "2×",
            "quantecon",
            "one",
            "faster",
        ),
        (
            "Search on one core, against a bare compiled table walk",
            "within 4×",
            "one",
            "bare",
            "slower",
        ),
        ("Two cores against one", "1.8×", "one", "two", "faster"),
    ):
        ratio = ns[first] / ns[second]
        shown = f"{ratio:,.{0 if ratio > 100 else 2}f}× {form}"
        print_row((measure, target, shown, f"{ns[first]:,.1f} and {ns[second]:,.1f} ns a step"))


def solvers() -> None:
    """Each gets a wholly learned maze in its own format, made before the clock starts."""
    chain = _maze(64)
    size, goal = len(chain.states), np.isin(np.arange(len(chain.states)), chain.goal)
    learned = Learned(chain, np.ones(chain.pairs, dtype=np.int64), goal)
    target = np.where(goal[chain.pair_state], chain.pair_state, chain.target)
    moves = csr_matrix(
        (np.ones(chain.pairs), (np.arange(chain.pairs), target)), (chain.pairs, size)
    )
    reward = goal[chain.pair_state] - 1.0
    peer = quantecon.markov.DiscreteDP(reward, moves, 0.999, chain.pair_state, chain.pair_control)
    by_control = [moves[control::4] for control in range(4)]
    lengths = {}

    def follow(name: str, controls: np.ndarray) -> int:
        state, lengths[name] = chain.start, 0
        while not goal[state] and lengths[name] <= size:
            state, lengths[name] = target[4 * state + controls[state]], lengths[name] + 1
        return 1

    def ours() -> int:
        lengths["cmcx"] = len(journey(learned, frequency_policy(learned), chain.start).states) - 1
        return 1

    def toolbox() -> int:
        with redirect_stdout(None):
            solver = mdptoolbox.mdp.ValueIteration(
                by_control, reward.reshape(size, 4), 1, max_iter=size
            )
        solver.run()
        return follow("pymdptoolbox", solver.policy)

    seconds = side_by_side(
        {
            "cmcx": ours,
            "policy": lambda: follow("policy", peer.solve("policy_iteration", max_iter=size).sigma),
            "value": lambda: follow("value", peer.solve("value_iteration", max_iter=size).sigma),
            "pymdptoolbox": toolbox,
        },
        rounds=3,
    )
    if len(set(lengths.values())) > 1:
        raise RuntimeError(f"the solvers disagree: {lengths}")
    seconds["QuantEcon's `DiscreteDP`"] = min(seconds["policy"], seconds["value"])
    for name in "QuantEcon's `DiscreteDP`", "pymdptoolbox":
        print_row(
            (
                f"Solving a 64×64 maze ({lengths['cmcx']} moves), against {name}",
                "faster",
                f"{seconds[name] / seconds['cmcx']:,.0f}× faster",
                f"{1e3 * seconds[name]:,.0f} and {1e3 * seconds['cmcx']:.1f} ms",
            )
        )


def lookahead() -> None:
    """Ten steps for each pair, so that both mazes go from unknown to well known."""

    def stepping(side: int) -> Callable[[], int]:
        simulator = Simulator(_maze(side), 40 * side * side)
        sample = policy_sampler(simulator, Policy("lookahead"))
        traces = np.zeros((10**6 // simulator.horizon, simulator.horizon), dtype=np.int32)
        return lambda: (sample(0, traces), traces.size)[1]

    small, large = side_by_side({"small": stepping(32), "large": stepping(101)}).values()
    detail = f"{1e9 * large:.0f} and {1e9 * small:.0f} ns a step"
    print_row(
        (
            "A lookahead step, 10,201 states against 1,024",
            "at most 3×",
            f"{large / small:.2f}×",
            detail,
        )
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(hardware())
    print_header("Measure", "Target", "Ratio", "From")
    search()
    solvers()
    lookahead()
