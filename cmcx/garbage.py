"""Sparing work that makes many lasting objects Python's full collections, a tenth of its time.

Young objects are still collected as usual. A user's system runs in this process too, and may
count on that to close its files.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_BETWEEN_FULL_COLLECTIONS = 1000  # collections of the middle generation; Python's own is 10


@contextmanager
def seldom_collected() -> Iterator[None]:
    """Collect old objects less often inside the block. It can also decorate a function."""
    young, middle, old = gc.get_threshold()
    if old >= _BETWEEN_FULL_COLLECTIONS:  # whoever set that, perhaps in another thread, undoes it
        yield
        return
    gc.set_threshold(young, middle, _BETWEEN_FULL_COLLECTIONS)
    try:
        yield
    finally:
        gc.set_threshold(young, middle, old)
