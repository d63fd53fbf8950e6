import pytest

import cmcx
from tests.support.chains import example, from_array, random_array, to_transitions
from tests.support.runs import PLAIN_GREEDY, gain, run


@pytest.mark.parametrize("rule", ["greedy", "lookahead"])
def test_rollout_is_never_worse_than_its_base(rule):
    policy = {"rule": rule, "ties": "first", "restrictions": []}
    leads = []
    for seed in range(20):
        config = {"cmc": {"transitions": to_transitions(from_array(random_array(seed, 8, 3)))}}
        result = run(config | {"horizon": 50, "policy": policy}, {"rollout.enabled": True})
        leads.append(gain(result, "rollout") - gain(result))
    assert min(leads) > -1e-6
    assert max(leads) > 1


def test_monte_carlo_rollout_learns_to_wait_before_parking():
    result = run(
        example(6), PLAIN_GREEDY | {"rollout.enabled": True, "evaluation.trajectories": 300}
    )
    assert gain(result) < 4.85 < 5.2 < gain(result, "rollout")


def test_a_shallow_rollout_sees_less(example4):
    deep, shallow = (cmcx.rollout(example4, base="greedy", depth=d, plots=False) for d in (400, 1))
    assert gain(deep, "rollout") == pytest.approx(68.4455, abs=1e-4)
    assert gain(shallow, "rollout") < gain(deep, "rollout")


def test_rolling_out_a_run_keeps_its_policy_whatever_the_seed(example4):
    rolled = cmcx.rollout(example4, overrides={"seed": 9}, plots=False)
    assert rolled.trajectory() == example4.trajectory()
    assert rolled.summary["parent"] == str(example4.path)


def test_a_costly_rollout_is_skipped_with_a_note():
    result = run(example(4), PLAIN_GREEDY | {"horizon": 100_000, "rollout.enabled": "auto"})
    assert "rollout" not in result.summary["strategies"]
    assert "Rollout was skipped" in result.summary["notes"][0]


def test_a_short_future_does_not_lure_rollout_into_a_withheld_trap(example4):
    shallow = cmcx.rollout(example4, depth=5, plots=False)
    assert gain(shallow, "rollout") > 0.9 * gain(example4)
