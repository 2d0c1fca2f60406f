"""Checks of the arguments that the commands of advice share."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

from spatial_stock.faults import Faults, refusal
from spatial_stock.management.operating_model.holding import Hold

Held = str | Sequence[str] | Mapping[str, float | None]
"""Names of fleets or areas, each of which may be `NAME=LEVEL`; or levels by name."""


def is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def each_of(given: Any) -> list[Any]:
    given = given.tolist() if hasattr(given, "tolist") else given
    return (
        [] if given is None else list(given) if isinstance(given, list | tuple | range) else [given]
    )


def amounts(option: str, given: Any) -> list[float]:
    faults = Faults()
    for value in each_of(given):
        if not (is_number(value) and value >= 0):
            shown = f'the text "{value}"' if isinstance(value, str) else value
            faults.add(None, f"{option} must be a number, 0 or more, not {shown}.")
    faults.raise_any()
    return [float(value) for value in each_of(given)]


def percentages(given: Any) -> list[float]:
    for value in each_of(given):
        if not (is_number(value) and 1 <= value < 100):
            raise refusal(
                None, f"--spr is a percentage from 1 to below 100, such as 35, not {value}."
            )
    return [float(value) for value in each_of(given)]


def holds_of(hold: Held | None, hold_catch: Held | None) -> list[Hold]:
    found = []
    for option, given in (("--hold", hold), ("--hold-catch", hold_catch)):
        pairs = given.items() if isinstance(given, Mapping) else map(_named, each_of(given))
        for name, level in pairs:
            (checked,) = amounts(f"The level in {option}", level) or (None,)
            found.append(Hold(str(name).strip(), option != "--hold", checked))
    return found


def _named(text: object) -> tuple[str, object]:
    name, equals, level = str(text).rpartition("=")
    try:
        return (name, float(level)) if equals else (level, None)
    except ValueError:
        return name, level


def arguments_of(**given: Any) -> list[str]:
    """As options of the command line. A list repeats its option."""
    return [
        word
        for key, values in given.items()
        for value in each_of(values)
        for word in (f"--{key.replace('_', '-')}", str(value))
    ]
