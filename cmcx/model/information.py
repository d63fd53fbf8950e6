"""Missing information: how far an estimate is from a chain's probabilities."""

import numpy as np

from cmcx.model.arrays import Floats, sum_by
from cmcx.model.chain import Chain


def missing_information(chain: Chain, estimates: Floats | None = None) -> Floats:
    """Return each pair's KL(p ‖ p̂) in bits, given p̂ of each transition.

    With no estimates it is that before any try, when every prior finds all states alike.
    """
    p = chain.probability
    estimated = 1 / len(chain.states) if estimates is None else estimates
    with np.errstate(divide="ignore", invalid="ignore"):
        terms = np.where(p > 0, p * np.log2(p / estimated), 0)
    return sum_by(chain.transition_pair, terms, chain.pairs)
