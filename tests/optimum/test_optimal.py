import os
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np
import pytest

from cmcx.engine.evaluate import evaluate, fixed_sampler, policy_sampler
from cmcx.engine.simulator import Simulator
from cmcx.model.policy import Policy
from cmcx.optimum import walk
from cmcx.optimum.bounds import upper_bound
from cmcx.optimum.dynamic import solve_exactly
from tests.support import literal
from tests.support.chains import example, from_array, random_array, random_maze, to_transitions
from tests.support.runs import PLAIN_GREEDY, gain, run


def best_walk(p, horizon):
    simulator = Simulator(from_array(p), horizon)
    incumbent = evaluate(simulator, policy_sampler(simulator, Policy("random")), 1).trace
    best = walk.best_walk(simulator, simulator.profits, incumbent, 60)
    return simulator, best, evaluate(simulator, fixed_sampler(best.trace), 1).mean["gain"]


@pytest.mark.parametrize("rounds_of_cuts", [6, 0])
def test_the_best_walk_agrees_with_brute_force(rounds_of_cuts, monkeypatch):
    monkeypatch.setattr(walk, "_ROUNDS_OF_CUTS", rounds_of_cuts)
    for seed in range(50):
        p, horizon = random_array(seed, 3 + seed % 6, 3), 1 + seed % 8
        simulator, best, total = best_walk(p, horizon)
        chain, optimum = simulator.chain, literal.optimum(p, 0.05, 0, horizon)
        assert best.proven
        assert total == pytest.approx(optimum)
        assert upper_bound(simulator, simulator.profits) >= optimum - 1e-9
        assert chain.source[best.trace].tolist() == [0, *chain.target[best.trace[:-1]]]


def test_a_long_walk_shares_its_steps_as_counting_says():
    """One state with two loops leads once to a state with three."""
    p = np.zeros((2, 3, 2))
    p[0, :2, 0] = p[0, 2, 1] = p[1, :, 1] = 1
    _, best, _ = best_walk(p, 501)
    assert best.proven
    assert np.bincount(best.trace).tolist() == [100, 100, 1, 100, 100, 100]


def test_the_dynamic_programme_agrees_with_brute_force():
    for seed in range(15):
        p = random_array(seed, 3, 2, outcomes=2)
        simulator = Simulator(from_array(p), 6)
        exact = solve_exactly(simulator)
        assert exact.gain == pytest.approx(literal.optimum(p, 0.05, 0, 6))
        sampled = evaluate(simulator, exact.sampler, 4000)
        assert abs(sampled.mean["gain"] - exact.gain) <= 4 * sampled.stderr["gain"] + 1e-9
        assert (abs(sampled.curve - exact.curve) <= 4.5 * sampled.curve_stderr + 1e-9).all()


@pytest.mark.parametrize("outcomes", [1, 2])
def test_the_reported_bound_is_brute_forces_and_no_strategy_exceeds_it(outcomes):
    everything = ["greedy", "random", "lookahead", "rollout-greedy", "optimal"]
    overrides = {"compare": everything, "rollout.enabled": True, "optimizer.budget": 10**6}
    for seed in range(6):
        p = random_array(seed, 4, 2, outcomes)
        config = {
            "cmc": {"transitions": to_transitions(from_array(p))},
            "horizon": 8,
            "evaluation": {"trajectories": 300},
        }
        summary, optimum = run(config, overrides).summary, literal.optimum(p, 0.05, 0, 8)
        assert summary["gain_bound"] == pytest.approx(optimum)
        for entry in summary["strategies"].values():
            assert entry["gain"] <= optimum + 4 * entry["gain_stderr"] + 1e-6


def test_a_time_limit_gives_a_walk_a_bound_and_no_proof(capfd):
    config = {"cmc": {"maze": random_maze(20, 20)}, "horizon": 900, "optimal": {"time_limit": 0}}
    result = run(config, PLAIN_GREEDY | {"compare": ["optimal"]})
    best = result.summary["strategies"]["optimal"]
    assert (best["proven"], best["share_of_optimum"]) == (False, None)
    assert gain(result) <= best["gain"] < best["gain_bound"]
    assert all(a.next_state == b.state for a, b in pairwise(result.trajectory("optimal")))
    assert "time limit" in result.summary["notes"][0]
    assert capfd.readouterr().out == ""


def test_a_large_stochastic_chain_gets_a_note_and_the_run_goes_on():
    result = run(example(4), PLAIN_GREEDY | {"cmc.slip": 0.2, "compare": ["optimal", "random"]})
    assert list(result.summary["strategies"]) == ["parametric", "random"]
    assert "too large" in result.summary["notes"][0]


def test_the_solver_leaves_its_callers_standard_output_alone():
    """Another thread of the caller must be able to print all the while."""
    own, seen = os.fstat(1).st_ino, set()
    with ThreadPoolExecutor(1) as thread:
        solving = thread.submit(run, example(5), PLAIN_GREEDY | {"compare": ["optimal"]})
        while not solving.done():
            seen.add(os.fstat(1).st_ino)
            time.sleep(0.001)
    assert solving.result().summary["strategies"]["optimal"]["proven"]
    assert seen == {own}
