"""Names are kept as written, so a slip of the hand makes a new state. Such slips get a note."""

import unicodedata
from collections.abc import Iterable
from contextlib import suppress

from cmcx.errors import listed, quoted


def _essence(name: str) -> str:
    plain = unicodedata.normalize("NFKC", name).casefold().rstrip(". ")
    if "." in plain or "e+" in plain:  # what a spreadsheet makes of 12: 12.0 or 1.2E+01
        with suppress(ValueError):
            return repr(float(plain)).removesuffix(".0")
    return plain


def lookalikes(names: Iterable[str], noun: str) -> list[str]:
    """Return a note if two names differ only in case, punctuation or a number's spelling."""
    first: dict[str, str] = {}
    pairs = [
        f"{quoted(twin)} and {quoted(name)}"
        for name in names
        if (twin := first.setdefault(_essence(name), name)) != name
    ]
    if not pairs:
        return []
    return [
        f"Warning: these look alike but are different {noun}s: {listed(pairs, 3)}. "
        "If one is meant, spell it one way."
    ]


def distinct_control(state: str, name: str, number: int, taken: set[tuple[str, str]]) -> str:
    """Return a name for a state's choice, which is `go#1` if it has a `go` already, and take it."""
    while (state, name) in taken:
        name += f"#{number}"
    taken.add((state, name))
    return name
