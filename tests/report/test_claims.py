"""What the terminal says must rest on what was shown."""

from pathlib import Path

import pytest

from tests.support.chains import example, random_maze

ALONE = "--set", "rollout.enabled=false", "--no-plots"


def maze_config(side, horizon, more=""):
    Path("m.maze").write_text(random_maze(side, side))
    Path("m.yaml").write_text(f"cmc: {{file: m.maze}}\nhorizon: {horizon}\n{more}")
    return "m.yaml"


@pytest.mark.parametrize("seed", range(4))
def test_one_sample_is_no_proof(cli, seed):
    sets = "--set", "evaluation.trajectories=1", "--set", "compare=[optimal]", "--set", "horizon=12"
    said = cli("optimize", example(6), *sets, *ALONE, "--seed", seed).out
    assert "single sample" in said
    assert "proven optimum" not in said


def test_a_sweep_says_when_an_optimum_is_not_proven(cli):
    more = "policy: {rule: greedy, ties: first}\ncompare: [optimal]\noptimal: {time_limit: 0}"
    assert "optimal (not proven)" in cli("sweep", maze_config(8, 150, more), *ALONE).out
