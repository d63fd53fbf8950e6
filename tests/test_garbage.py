"""A caller's settings for the garbage collector outlast the runs that change them."""

import gc

from cmcx.garbage import seldom_collected


def test_runs_that_overlap_leave_the_collector_as_it_was():
    """Two threads' runs can end in the order in which they began, as nested ones cannot."""
    usual, first, second = gc.get_threshold(), seldom_collected(), seldom_collected()
    first.__enter__()
    second.__enter__()
    during = gc.get_threshold()
    first.__exit__(None, None, None)
    second.__exit__(None, None, None)
    assert during != usual
    assert gc.get_threshold() == usual
