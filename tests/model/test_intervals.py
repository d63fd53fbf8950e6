import numpy as np
import pytest
from scipy.stats import betabinom, binom

from cmcx.model.intervals import evidence_needed, interval, margin, unseen_bound


@pytest.mark.parametrize(
    ("count", "tries"), [(0, 1), (1, 1), (1, 9), (2, 2), (7, 30), (0, 500), (10**6, 10**6)]
)
def test_an_interval_is_where_the_likelihood_ratio_is_below_its_threshold(count, tries):
    p = np.linspace(1e-7, 1 - 1e-7, 200_001)
    ratio = betabinom.logpmf(count, tries, 0.5, 0.5) - binom.logpmf(count, tries, p)
    inside = p[ratio < -np.log(0.9 * 0.01 * p)]
    assert interval(count, tries, -np.log(0.01)) == pytest.approx((inside[0], inside[-1]), abs=1e-5)


def test_the_pairs_shares_add_up_to_the_level():
    shares = np.exp([-evidence_needed(pairs) for pairs in range(1, 100_000)])
    assert 0.04 < shares.sum() < 0.05


@pytest.mark.parametrize("p", [[0.5, 0.5], [0.9, 0.05, 0.05], [0.6] + [0.02] * 20])
def test_a_sampler_that_stops_at_the_first_miss_seldom_gets_one(p):
    """The error allowed here is large, so that too bold an interval would show."""
    rng, needed, misses = np.random.default_rng(0), -np.log(0.3), 0
    for _ in range(300):
        counts = np.zeros(len(p), dtype=int)
        for tries, outcome in enumerate(rng.choice(len(p), 80, p=p), 1):
            counts[outcome] += 1
            seen = counts[counts > 0].tolist()
            ends = np.array([interval(count, tries, needed) for count in seen]).T
            true = np.array(p)[counts > 0]
            if (
                (true < ends[0]).any()
                or (true > ends[1]).any()
                or 1 - true.sum() > unseen_bound(seen, needed)
            ):
                misses += 1
                break
    assert 0 < misses <= 0.3 * 300


def test_margins_shrink_as_the_root_of_the_tries():
    assert 1.8 < margin([5000, 5000], 10) / margin([20_000, 20_000], 10) < 2
