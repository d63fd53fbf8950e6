"""A learned chain with an interval for each transition."""

import numpy as np

from cmcx.model.arrays import Floats, Ints
from cmcx.model.chain import Chain
from cmcx.model.counts import tries, with_controls
from cmcx.model.intervals import evidence_needed, interval, unseen_bound

UNSEEN = "unseen"  # the state that stands for all of a pair's outcomes that were never seen


def with_intervals(chain: Chain, counts: Ints) -> tuple[Chain, Ints, tuple[Floats, Floats]]:
    """Return the chain with a way from every pair to one more state, its counts and intervals."""
    name, needed = UNSEEN, evidence_needed(chain.pairs)
    while name in chain.state_index:  # the system has a state of that name
        name += "_"
    wider, unseen = with_controls(chain, {name: ()}), len(chain.states)
    wider = wider.with_transitions(np.arange(chain.pairs), np.full(chain.pairs, unseen))
    seen = wider.target != unseen

    laid = np.zeros(len(seen), dtype=np.int64)
    low, high = np.zeros((2, len(seen)))
    laid[seen] = counts
    totals = tries(chain, counts)[chain.transition_pair].tolist()
    ends = [interval(*amounts, needed) for amounts in zip(counts.tolist(), totals, strict=True)]
    low[seen], high[seen] = np.array(ends).T
    by_pair = np.split(counts, chain.first_transition[1:-1])
    high[~seen] = [unseen_bound(own.tolist(), needed) for own in by_pair]
    return wider, laid, (low, high)
