"""The kinds of value in a config, each read from text or from a Python object."""

import numbers
import os
from collections.abc import Callable
from contextlib import suppress
from typing import Annotated, Any

from pydantic import BeforeValidator, WithJsonSchema

from cmcx.config.tree import Unquoted, is_null
from cmcx.errors import quoted
from cmcx.formats.numbers import parse_number

_TRUTHS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def describe(value: Any) -> str:
    if isinstance(value, dict | list | tuple):
        return "a mapping" if isinstance(value, dict) else "a list"
    return "an empty value" if value is None or value == "" else quoted(value)


def _name(value: Any) -> str:
    if isinstance(value, str | numbers.Real | os.PathLike) and str(value).strip():
        return str(value)
    raise ValueError(f"{describe(value)} is not a name. Write a word or a number.")


def _number(value: Any) -> float:
    with suppress(ValueError, OverflowError):
        if isinstance(value, str):
            return parse_number(value)
        if isinstance(value, numbers.Real) and not isinstance(value, bool):
            return float(value)
    raise ValueError(f"{describe(value)} is not a number. Write it like 0.05, 5e-2 or 1/20.")


def whole(value: Any) -> int:
    with suppress(ValueError):
        if isinstance(value, str | numbers.Integral) and not isinstance(value, bool):
            return int(value)
    with suppress(ValueError):
        if _number(value).is_integer():
            return int(_number(value))
    raise ValueError(f"{describe(value)} is not a whole number. Write it like 400 or 1e4.")


def truth_or_word(value: Any) -> Any:
    return _TRUTHS.get(value.lower(), str(value)) if isinstance(value, str) else value


def typed(value: Any) -> Any:
    """For values that go to another library: unquoted text becomes what it looks like."""
    if isinstance(value, dict):
        return {key: typed(one) for key, one in value.items()}
    if isinstance(value, list):
        return [typed(one) for one in value]
    if is_null(value):
        return None
    if isinstance(value, Unquoted):
        for read in (int, parse_number):
            with suppress(ValueError):
                return read(value)
        return truth_or_word(value)
    return value


def listed_or_single(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _bounded(read: Callable[[Any], float], low: float, high: float) -> BeforeValidator:
    def check(value: Any) -> float:
        number = read(value)
        if not low <= number <= high:
            least, most = (
                f"{end:,}" if isinstance(end, int) else f"{end:g}" for end in (low, high)
            )
            fault = "is over the limit" if number > high else "is out of range"
            raise ValueError(f"{quoted(value)} {fault}. Use a value from {least} to {most}.")
        return number

    return BeforeValidator(check)


def _schema(kind: str, low: float, high: float) -> WithJsonSchema:
    """Editors see `1e4` and `1/3` as strings."""
    bounds = {"minimum": low, "maximum": high}
    return WithJsonSchema(
        {"type": [kind, "string"], "pattern": r"^[-+.\d][-+.\d_eE/ %]*$", **bounds}
    )


class Range:
    """Annotates an int or a float that must lie from `low` to `high`."""

    def __init__(self, low: float, high: float) -> None:
        self.low, self.high = low, high

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        read, kind = (whole, "integer") if source is int else (_number, "number")
        bounds = self.low, self.high
        return handler.generate_schema(
            Annotated[source, _bounded(read, *bounds), _schema(kind, *bounds)]
        )


Name = Annotated[
    str, BeforeValidator(_name), WithJsonSchema({"type": ["string", "number", "boolean"]})
]
# The chain's builder checks a probability's range, since it can name the state and control.
Probability = Annotated[float, BeforeValidator(_number), _schema("number", 0, 1)]
