"""Every example of the paper, with its figures beside ours: `make paper`. Runs go under runs/."""

import cmcx
from benchmarks.common import print_header, print_row
from cmcx.report.text import measured, pair_names
from tests.support.chains import example

# The paper's restrictions, and the bits it reports missing for the parametric and rollout policies.
_PAPER = {
    "1": ([([[1, 1]], 7)], "0.103", "0.103"),
    "1-stochastic": ([([[1, 1]], 7)], "–", "–"),
    "2": ([([[1, 1]], 8), ([[2, 2]], 18), ([[3, 3]], 28)], "1.58", "1.58"),
    "3": ([([[15, "right"], [12, "down"]], 184)], "24.6", "24.1"),
    "4": ([([[10, "up"], [12, "up"], [14, "down"]], 361)], "143", "143"),
    "5": ([([[10, "down"]], 127), ([[14, "left"]], 221)], "39.2", "39.2"),
    "6": ([([["free", "park"]], 56)], "0.28", "0.27"),
}
_EXIT = "3 8 9 10 15 14 13 12 17 16 21 22 23"
_REROUTED = "3 8 9 10 15 20 25 24 23"
_BASELINES = ["greedy", "random", "rollout-greedy", "lookahead", "optimal"]


def _before_last(run: cmcx.Run, strategy: str) -> str:
    """The paper's curves end after N − 1 steps."""
    mean, stderr = run.missing_information(strategy)
    return measured(mean[-2], stderr[-2])


def _policy(run: cmcx.Run) -> str:
    restrictions = sorted(run.summary["policy"]["restrictions"], key=lambda one: one["until"])
    return "; ".join(f"{pair_names(one['pairs'])} {one['until']}" for one in restrictions)


def main() -> None:
    ours = {}
    print("Missing information after N − 1 steps, in bits")
    print_header(
        "Example", "Paper", "Its parameters", "Searched", "Optimal", "Paper's rollout", "Rollout"
    )
    for name, (restrictions, parametric, rollout) in _PAPER.items():
        fixed = [{"pairs": pairs, "until": until} for pairs, until in restrictions]
        overrides = {"policy.restrictions": fixed, "policy.ties": "first", "compare": []}
        overrides |= {"name": f"example{name}-as-printed", "rollout.enabled": False}
        printed = cmcx.optimize(example(name), overrides=overrides, plots=False)
        run = ours[name] = cmcx.optimize(example(name), overrides={"compare": _BASELINES})
        searched = (_before_last(run, strategy) for strategy in ("parametric", "optimal"))
        theirs = _before_last(printed, "parametric")
        print_row((name, parametric, theirs, *searched, rollout, _before_last(run, "rollout")))

    print("\nGain J, in bits")
    print_header("Example", "parametric", "rollout", *_BASELINES)
    for name, run in ours.items():
        entries = (run.summary["strategies"][one] for one in ("parametric", "rollout", *_BASELINES))
        print_row((name, *(measured(one["gain"], one["gain_stderr"]) for one in entries)))

    print("\nRestrictions, and the periods in which they open")
    print_header("Example", "Paper", "Searched")
    for name, run in ours.items():
        paper = (f"{pair_names(map(str, p) for p in pairs)} {t}" for pairs, t in _PAPER[name][0])
        print_row((name, "; ".join(paper), _policy(run)))

    print("\nShortest paths")
    print_header("Maze", "Paper", "On the learned counts")
    rerouted = cmcx.explore(example("4-modified"), from_run=ours["4"])
    for name, paper, run in (
        ("4", _EXIT, ours["4"]),
        ("5", _EXIT, ours["5"]),
        ("4, modified", _REROUTED, rerouted),
    ):
        print_row((name, paper, " ".join(cmcx.solve_maze(run)["states"])))
    print("\nEach example's figures are in its report.html, under runs/.")


if __name__ == "__main__":
    main()
