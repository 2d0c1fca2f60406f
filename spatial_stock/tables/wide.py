"""Which axis runs across the top of a wide table."""

import math
import re
from collections.abc import Mapping, Sequence

import numpy as np

from spatial_stock.faults import MOST_SHOWN, Faults, Place, refusal, suggestion
from spatial_stock.tables.cells import parse_axis_span
from spatial_stock.tables.keys import Vocabulary
from spatial_stock.tables.options import TableOptions
from spatial_stock.tables.text import listed, quoted

_EARLIEST_YEAR, _LATEST_YEAR = 1800, 2200
_PLUS_AS_R_SAVES_IT = re.compile(r"((?:X|[Aa]ge[._]?)[0-9]+)\.")


def top_labels(titles: list[str]) -> list[str]:
    """The headers as labels. R's read.csv turns a last header `6+` into `X6.`."""
    mangled = _PLUS_AS_R_SAVES_IT.fullmatch(titles[-1])
    return [*titles[:-1], f"{mangled[1]}+"] if mangled else titles


def holds_years(digits: np.ndarray) -> bool:
    return all(
        len(cell) == 4 and str(_EARLIEST_YEAR) <= cell <= str(_LATEST_YEAR) for cell in digits
    )


def _is_label(title: str, key: str, vocabulary: Vocabulary) -> bool:
    if not vocabulary.numbered:
        return vocabulary.knows(title)
    try:
        return parse_axis_span(title)[0] == key
    except ValueError:
        return False


def lone_label_axis(title: str, candidates: Mapping[str, Vocabulary]) -> str | None:
    """The axis of a lone value header such as `west`, which must not pass for every area."""
    for key, vocabulary in candidates.items():
        several = key in ("area", "stock", "state") and len(vocabulary.positions) > 1
        # One letter and a number, as in L50, more likely names a quantity.
        worded = key == "step" or (key == "age" and title[:2].isalpha())
        if (several or worded) and _is_label(title, key, vocabulary):
            return key
    return None


def refuse_strays(titles: list[str], candidates: Mapping[str, Vocabulary], here: Place) -> None:
    """Name the odd headers of a table in which at least half belong to one axis."""
    faults = Faults()
    for key, vocabulary in candidates.items():
        strays = [title for title in titles if not _is_label(title, key, vocabulary)]
        if 2 * len(strays) > len(titles):
            continue
        kind = "area" if key in ("from", "to") else key
        for title in strays[:MOST_SHOWN]:
            offer = "" if vocabulary.numbered else f" {suggestion(title, vocabulary.positions)}"
            faults.add(
                here,
                f"unknown {kind} {quoted(title)}.{offer} If the column is something else, "
                "say what in `columns`, or list it in `ignore`.",
            )
        faults.raise_any()


def infer_axis(titles: list[str], candidates: Mapping[str, Vocabulary], here: Place) -> str | None:
    """The one axis that all the headers belong to; None if they are not labels of any."""
    titles = top_labels(titles)
    fitting = [
        key
        for key, vocabulary in candidates.items()
        if not vocabulary.numbered and all(map(vocabulary.knows, titles))
    ]
    try:
        parsed = [parse_axis_span(title) for title in titles]
    except ValueError:
        parsed = []
    if parsed:
        worded = {axis for axis, _ in parsed if axis}
        lowest = min(span.low for _, span in parsed)
        plus_group = any(span.high == math.inf for _, span in parsed)
        if not worded and lowest >= _EARLIEST_YEAR:
            worded = {"year"}
        elif not worded and (lowest == 0 or (plus_group and lowest == 1)):
            worded = {"age"}
        elif not worded:
            # Bare numbers such as 1 to 4 may be ages, steps, lengths or areas.
            numbered = [key for key in candidates if candidates[key].numbered and key != "year"]
            fitting += numbered
            if plus_group and [key for key in fitting if key != "step"] == ["age"]:
                return "age"
            if fitting:
                raise refusal(here, _in_doubt(titles, fitting))
        if len(worded) == 1 and not fitting and not worded <= set(candidates):
            raise refusal(
                here,
                f"the headers {listed(titles, 4)} look like {min(worded)}s, which cannot run "
                "across this table. Pick one column with `columns: {value: ...}`, or set `across`.",
            )
        if len(worded) == 1:
            fitting += [axis for axis in worded if axis in candidates]
    if len(fitting) > 1:
        raise refusal(here, _in_doubt(titles, fitting))
    return fitting[0] if fitting else None


def _in_doubt(titles: list[str], axes: list[str]) -> str:
    choices = " or ".join(f"`across: {axis}`" for axis in axes)
    return f"the headers {listed(titles, 4)} do not say what they stand for. Set {choices}."


def matrix_axes(sides: Sequence[str], options: TableOptions, here: Place) -> tuple[str, str]:
    """The axis down a movement matrix and the one across. `sides` has `from` or `to` if headed."""
    said = set(sides)
    if options.direction:
        said.add("from" if options.direction == "rows-to-columns" else "to")
    if options.across in ("from", "to"):
        said.add("from" if options.across == "to" else "to")
    if not said:
        raise refusal(
            here,
            "a movement matrix must state its direction. Set `direction: rows-to-columns` if fish "
            "leave the area at the left for the area at the top, or else `columns-to-rows`.",
        )
    if len(said) > 1:
        raise refusal(
            here, "the header and the options give this matrix opposite directions. Correct one."
        )
    return ("from", "to") if said == {"from"} else ("to", "from")
