"""How far the estimate p̂ = (F + α) / (n + Sα) is from a chain's probabilities."""

import numpy as np

from cmcx.model.arrays import Floats, Ints, sum_by
from cmcx.model.chain import Chain
from cmcx.model.counts import tries


def estimate(chain: Chain, counts: Ints, alpha: float) -> Floats:
    """(T,) p̂ of each transition."""
    total = tries(chain, counts) + len(chain.states) * alpha
    return (counts + alpha) / total[chain.transition_pair]


def missing_information(chain: Chain, alpha: float, counts: Ints | None = None) -> Floats:
    """(P,) KL(p ‖ p̂) in bits."""
    counts = np.zeros(len(chain.target), dtype=np.int64) if counts is None else counts
    p = chain.probability
    terms = p * np.log2(np.where(p > 0, p, 1) / estimate(chain, counts, alpha))
    return sum_by(chain.transition_pair, terms, chain.pairs)


def missing_after_one_try(states: int, alpha: float) -> float:
    """Of a deterministic pair."""
    return float(np.log2((1 + states * alpha) / (1 + alpha)))


def repeated_information(states: int, alpha: float, tries: int) -> Floats:
    """Return the missing information that each try of a deterministic pair removes."""
    before = np.arange(tries)
    return (np.log1p(1 / (before + alpha)) - np.log1p(1 / (before + states * alpha))) / np.log(2)
