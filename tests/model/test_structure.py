from itertools import combinations

import numpy as np
import pytest

import cmcx
from cmcx.model.structure import analyse
from tests.support.chains import example, from_array, random_array, to_transitions
from tests.support.runs import run


def closure(step):
    return np.linalg.matrix_power(step + np.eye(len(step)), len(step)) > 0


def restrictive_by_definition(p):
    """Try every set of states as an end component."""
    exists, repeatable = p.any(axis=2), np.zeros(p.shape[:2], dtype=bool)
    for size in range(1, len(p) + 1):
        for states in map(list, combinations(range(len(p)), size)):
            stays = exists[states] & ~np.delete(p[states], states, axis=2).any(axis=2)
            step = (p[states][:, :, states] * stays[:, :, None]).sum(axis=1)
            if stays.any(axis=1).all() and closure(step).all():
                repeatable[states] |= stays
    reached = closure(p.sum(axis=1))[0]
    return {(str(s), str(c)) for s, c in np.argwhere(exists & ~repeatable & reached[:, None])}


@pytest.mark.parametrize("outcomes", [1, 2, 3])
def test_restrictive_pairs_lie_in_no_end_component(outcomes):
    for seed in range(100):
        p = random_array(seed, 6, 2, outcomes)
        chain = from_array(p)
        assert set(map(chain.pair_name, analyse(chain).restrictive)) == restrictive_by_definition(p)


def test_inspect_describes_example_4():
    facts = cmcx.inspect(example(4))
    assert (facts["start"], facts["reachable"], facts["absorbing"]) == ("3", 21, ["5", "7", "19"])
    assert facts["unreachable"] == ["4", "6", "11", "18"]
    assert facts["restrictive_pairs"] == [["10", "up"], ["12", "up"], ["14", "down"]]
    assert facts["unreachable_information"] == pytest.approx(16 * np.log2(25))
    assert facts["search"]["candidates"] == 102 * 101 * 100 // 6 * 401


@pytest.mark.parametrize("seed", range(8))
def test_a_long_optimal_run_approaches_the_irreducible_information(seed):
    config = {"cmc": {"transitions": to_transitions(from_array(random_array(seed, 6, 2)))}}
    config["horizon"] = 3000
    cheap = {"policy": {"rule": "greedy", "ties": "first"}, "compare": ["optimal"]}
    left = run(config, cheap).summary["strategies"]["optimal"]["missing_information"]
    assert 0 < left - cmcx.inspect(config)["irreducible_information"] < 0.1
