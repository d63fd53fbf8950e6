"""Numbers as people write them."""

import sys

from cmcx.errors import Place, quoted


def parse_number(text: str) -> float:
    """`0.05`, `.5`, `5e-2`, `1/3` or `25%`. Raises ValueError for anything else."""
    try:
        return float(text)
    except ValueError:
        text = text.strip().replace("\N{MINUS SIGN}", "-")
    if text.endswith("%"):
        return float(text[:-1]) / 100
    above, slash, below = text.partition("/")
    if slash and float(below) != 0:
        return float(above) / float(below)
    return float(text)


def read_probability(text: str, place: Place, line: int) -> float:
    try:
        return parse_number(text)
    except ValueError:
        raise place.at(line).error(
            f"the probability {quoted(text)} is not a number. Write it like 0.25, 1/4 or 25%."
        ) from None


def character(code: str) -> str:
    """Return the character of a numeric entity, or U+FFFD if that number stands for none."""
    number = int(code)
    is_surrogate = 0xD800 <= number <= 0xDFFF
    return "\ufffd" if is_surrogate or number > sys.maxunicode else chr(number)
