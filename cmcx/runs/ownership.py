"""Telling cmcx's own files from a user's, where a name alone cannot."""

import os
from pathlib import Path

FIGURE_MARK = "Drawn by cmcx"  # every figure carries this in its metadata


def may_draw(path: Path, in_format_1_run: bool = False) -> bool:
    """Say whether `path` is free, or holds a figure that cmcx drew.

    The figures of a format-1 run have no mark, so there Matplotlib's own has to do.
    """
    if not os.path.lexists(path):
        return True
    if path.is_symlink() or not path.is_file():
        return False
    content = path.read_bytes()
    return FIGURE_MARK.encode() in content or (in_format_1_run and b"Matplotlib" in content)


def figure_path(path: Path, in_format_1_run: bool = False) -> Path:
    """Return `path`, or a numbered name beside it where a user's file is in the way."""
    free, number = path, 1
    while not may_draw(free, in_format_1_run):
        number += 1
        free = path.with_stem(f"{path.stem}-{number}")
    return free
