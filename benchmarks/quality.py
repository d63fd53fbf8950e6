"""How good the default policy is, given only `cmc` and `horizon`: `make quality`."""

import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import cmcx
from benchmarks.common import hardware, print_header, print_row
from cmcx.config.load import load_config
from tests.support.chains import MODELS, example

# Name, horizon, what is measured, and its target.
_CASES = (
    *((f"Example {number}", None, "share", 0.999) for number in range(1, 6)),
    ("dot/mosquitto__two_client_will_retain.dot", 500, "share", 0.995),
    ("dot/TCP_Linux_Client.dot", 500, "share", 0.97),
    ("dot/tcp_server_ubuntu_trans.dot", 2000, "share", 0.97),
    ("dot/mqtt.dot", 3000, "missing", 490),
    ("dot/tcp.dot", 8000, "missing", 5400),
    ("FrozenLake8x8-v1", 2000, "missing", 950),
    ("mazes/16MM2019CX.maze", 3000, "moves", 75),
    ("mazes/japan2017ef.txt", 3000, "moves", 99),
    ("mazes/32MM2019HX.maze", 15_000, "moves", 181),
)


def _config(name: str, horizon: int | None) -> dict[str, Any] | None:
    if name.startswith("Example"):
        config = load_config(example(name.split()[1])).config
        return config.model_dump(include={"cmc", "horizon"}, exclude_none=True)
    if "/" not in name:
        return {"cmc": {"gymnasium": name}, "horizon": horizon}
    path = MODELS / name
    return {"cmc": {"file": str(path)}, "horizon": horizon} if path.exists() else None


def _verdict(run: cmcx.Run, measure: str, target: float) -> tuple[str, str, bool]:
    tuned = run.summary["strategies"]["parametric"]
    if measure == "share":
        share = tuned["share_of_optimum"] or 0
        return f"J ≥ {target:.1%} of the optimum", f"{share:.2%}", share >= target
    if measure == "missing":
        left, error = tuned["missing_information"], tuned["missing_information_stderr"]
        return f"≤ {target:,} bits missing", f"{left:,.1f} ± {error:.1f}", left <= target
    moves = cmcx.solve_maze(run, plots=False)["moves"]
    return f"a path of {target} moves", f"{moves}", moves == target


def main(seed: int) -> bool:
    print(f"{hardware()}, seed {seed}")
    bits = [f"Missing: {name}" for name in ("greedy", "lookahead", "parametric", "optimal")]
    print_header("Model", "N", *bits, "Rule", "Target", "Result", "Seconds")
    with tempfile.TemporaryDirectory() as folder:  # compiles the engine, off the clock
        cmcx.optimize(example(2), out=folder, overrides={"policy": {}})
    every_one_met = True
    for name, horizon, measure, target in _CASES:
        config = _config(name, horizon)
        if config is None:
            print(f"Skipped {name}: it is not in {MODELS}; see docs/results.md.", file=sys.stderr)
            continue
        overrides = {"seed": seed, "compare": ["greedy", "lookahead", "optimal"]}
        with tempfile.TemporaryDirectory() as folder:
            start = time.perf_counter()
            run = cmcx.optimize(config, out=folder, overrides=overrides)
            seconds = time.perf_counter() - start
            wanted, result, met = _verdict(run, measure, target)
        left = {k: f"{v['missing_information']:,.1f}" for k, v in run.summary["strategies"].items()}
        print_row(
            (
                Path(name).name,
                f"{config['horizon']:,}",
                *(left.get(heading.split()[1], "–") for heading in bits),
                run.summary["policy"]["rule"],
                wanted,
                result + ("" if met else " (missed)"),
                f"{seconds:.0f}",
            )
        )
        every_one_met &= met
    return every_one_met


if __name__ == "__main__":
    sys.exit(not main(int(sys.argv[1]) if sys.argv[1:] else 0))
