"""Sparing work that makes many objects, and hardly any garbage, most of Python's collections."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

OBJECTS_BETWEEN_COLLECTIONS = 200_000  # Python's own 700 costs a live step a tenth of its time


@contextmanager
def seldom_collected() -> Iterator[None]:
    """Collect garbage less often inside the block. It can also decorate a function."""
    usual = gc.get_threshold()
    gc.set_threshold(usual[0] and max(usual[0], OBJECTS_BETWEEN_COLLECTIONS))  # 0 means never
    try:
        yield
    finally:
        gc.set_threshold(*usual)
