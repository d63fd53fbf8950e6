"""What a run's state graph shows: its model or what it learned, with what the run found marked."""

import numpy as np

from cmcx.model.arrays import Ints
from cmcx.model.chain import Chain
from cmcx.model.counts import frequencies, locate_pairs, tries, with_counts, with_names
from cmcx.report.graph import Drawing, Marks, draw_state_graph
from cmcx.runs import layout
from cmcx.runs.run import Run
from cmcx.runs.saved import saved_chain, saved_counts


def seen_chain(run: Run, strategy: str = "parametric") -> tuple[Chain, Ints]:
    """Return the run's model with all that a strategy met beyond it, and that strategy's counts."""
    chain, facts = saved_chain(run.path), run.summary["check"]
    if facts and facts["estimated"]:
        chain = frequencies(*with_counts(chain, saved_counts(run.path / layout.REFERENCE)))
    changed = ((change.state, change.control) for change in run.changes())
    return with_counts(with_names(chain, changed), run.counts(strategy))


def state_graph(run: Run, chain: Chain, counts: Ints) -> Drawing:
    """Draw the result of `seen_chain`."""
    changed = [(change.state, change.control) for change in run.changes()]
    if learned := run.summary["learn"]:
        changed += [(one["state"], one["control"]) for one in learned["hidden_state"]]
    is_changed = np.isin(np.arange(chain.pairs), locate_pairs(chain, changed))
    if not chain.known:
        chain = frequencies(chain, counts)
    # A learned model's unseen outcomes are not impossible, so those of other pairs are left out.
    surprising = chain.probability == 0
    kept = ~surprising | is_changed[chain.transition_pair]
    untried = tries(chain, counts) == 0
    every_state, every_pair = np.ones(len(chain.states), bool), np.ones(chain.pairs, bool)
    marks = Marks(untried, is_changed, surprising[kept])
    return draw_state_graph(chain.only(every_state, every_pair, kept), marks)
