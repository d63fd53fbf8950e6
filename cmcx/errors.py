"""The failures that cmcx explains to its user, and the words they share."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice


class CmcxError(Exception):
    """A failure whose message gives the cause and the fix."""


class InputError(CmcxError):
    """A config, model, flag or run directory cannot be used as it is."""


class LiveError(CmcxError):
    """The live system failed or broke the protocol."""


@dataclass(frozen=True)
class Place:
    """Where something was written: a file or a flag, and a line if it has lines."""

    source: str
    line: int | None = None

    def __str__(self) -> str:
        return f"{self.source}, line {self.line}" if self.line else self.source

    def at(self, line: int | None) -> "Place":
        return Place(self.source, line or self.line)

    def error(self, message: str) -> InputError:
        return InputError(f"{self}: {message}")


def quoted(text: object, width: int = 60) -> str:
    """Return a user's text for a message: quoted, on one line, and not endless."""
    shown = str(text)
    return repr(shown if len(shown) <= width else shown[: width - 1] + "…")


def listed(items: Iterable[str], most: int = 6) -> str:
    """Return the first few items, and how many were left out."""
    every = list(items)
    rest = f" and {len(every) - most:,} more" if len(every) > most else ""
    return ", ".join(every[:most]) + rest


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def suggest(word: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the nearest known word, or else lists some."""
    names = list(known)
    folded = {name.casefold()[:100]: name for name in islice(names, 20_000)}
    nearest = difflib.get_close_matches(word.casefold()[:100], folded, n=1)
    if nearest:
        return f"Did you mean {quoted(folded[nearest[0]])}?"
    return f"Use one of {listed(map(quoted, names), 12)}."
