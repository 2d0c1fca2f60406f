"""Reading the axes of a model from its file, and the limits on their sizes."""

import itertools
import math
from collections.abc import Iterable
from typing import Any

from spatial_stock.faults import Faults, Place, refusal, suggestion
from spatial_stock.hypothesis.expressions.space import Node, Space, read_span
from spatial_stock.hypothesis.files.schema import File
from spatial_stock.tables.options import as_list
from spatial_stock.tables.text import fold, quoted

MOST = {
    "years": 5000,
    "ages": 500,
    "steps": 366,
    "areas": 20_000,
    "stocks": 1000,
    "states": 100,
    "fleets": 200,
    "lengths": 2000,
}
MOST_STATE_CELLS = 200_000_000
"""Of years, steps, nodes and ages multiplied together."""


def read_space(file: File) -> Space:
    faults, read = Faults(), {}
    for reader in (_years, _ages, _steps, _lengths, _graph):
        with faults.collecting():
            read.update(reader(file))
    faults.raise_any()
    space = Space(**read)
    sizes = len(space.years), len(space.step_lengths), len(space.nodes), len(space.ages)
    if math.prod(sizes) > MOST_STATE_CELLS:
        raise refusal(
            file.place("years"),
            "{:,} years, {:,} steps, {:,} nodes and {:,} ages ".format(*sizes)
            + f"make more than {MOST_STATE_CELLS:,} cells, which is the limit. Use fewer.",
        )
    return space


def _within_limit(file: File, key: str, count: float) -> None:
    if count > MOST[key]:
        raise refusal(file.place(key), f"there are more than {MOST[key]:,} {key}, the limit.")


def _whole_range(file: File, key: str, written: Any, example: str) -> tuple[int, ...]:
    words = as_list(written)
    spans = [read_span(word, file.place(key)) for word in words]
    ends = [end for span in spans for end in span]
    gaps = [later.low - span.high for span, later in itertools.pairwise(spans)]
    if not ends or not all(isinstance(end, int) for end in ends) or set(gaps) - {1}:
        raise refusal(file.place(key), f"`{key}` should be one unbroken range, such as {example}.")
    _within_limit(file, key, ends[-1] - ends[0] + 1)
    return tuple(range(int(ends[0]), int(ends[-1]) + 1))


def _years(file: File) -> dict[str, Any]:
    return {"years": _whole_range(file, "years", file.years, "1978-2003")}


def _ages(file: File) -> dict[str, Any]:
    words = [*file.ages] if isinstance(file.ages, list) else [file.ages]
    plus = bool(words) and str(words[-1]).rstrip().endswith("+")
    if plus:
        words[-1] = words[-1].rstrip()[:-1]
    ages = _whole_range(file, "ages", words, "0-6+")
    if len(ages) < 2:
        raise refusal(file.place("ages"), "a model needs two ages or more, such as 0-1+.")
    return {"ages": ages, "plus_group": plus}


def _steps(file: File) -> dict[str, Any]:
    steps, place = file.steps, file.place("steps")
    if isinstance(steps, int) and steps > 0:
        _within_limit(file, "steps", steps)
        return {"step_lengths": (1 / steps,) * steps}
    if not isinstance(steps, list) or not all(isinstance(s, int | float) and s > 0 for s in steps):
        raise refusal(place, "`steps` should be a count, or a list of fractions of the year.")
    _within_limit(file, "steps", len(steps))
    total = sum(steps)
    if abs(total - 1) > 0.01 + 1e-9:
        raise refusal(place, f"the steps add to {total:g} of a year; they must add to 1.")
    return {"step_lengths": tuple(step / total for step in steps)}


def _lengths(file: File) -> dict[str, Any]:
    classes = file.lengths
    if (classes is None) != (file.length_at_age is None):
        place = file.place("length_at_age" if classes is None else "lengths")
        raise refusal(place, "`lengths` and `length_at_age` go together. Give both.")
    if classes is None:
        return {}
    if isinstance(classes, list):
        _within_limit(file, "lengths", len(classes))
        widths = [round(high - low, 9) for low, high in itertools.pairwise(classes)]
        if not widths or min(widths) <= 0 or classes[0] < 0:
            raise refusal(
                file.place("lengths"),
                "list the lower bounds of two classes or more, rising from 0 or above.",
            )
        bounds = tuple(round(bound, 9) for bound in classes)
        return {"lengths": bounds, "length_widths": (*widths, widths[-1])}
    count = (classes.last - classes.first) / classes.width
    _within_limit(file, "lengths", count)
    if count < 1 or abs(count - round(count)) > 1e-6:
        raise refusal(
            file.place("lengths"), "`last` must be a whole number of widths past `first`."
        )
    bounds = tuple(round(classes.first + i * classes.width, 9) for i in range(round(count) + 1))
    return {"lengths": bounds, "length_widths": (classes.width,) * len(bounds)}


def _names(file: File, key: str, names: Iterable[str], faults: Faults) -> tuple[str, ...]:
    seen: dict[str, str] = {}
    names = [str(name) for name in names]
    _within_limit(file, key, len(names))
    for name in names:
        if fold(name) in seen:
            twice = f"{quoted(seen[fold(name)])} and {quoted(name)}"
            faults.add(file.place(key), f"{twice} count as one name. Rename or remove one.")
        if ";" in name or not fold(name):
            faults.add(file.place(key), f"{quoted(name)} is blank or has a `;`. Rename it.")
        seen[fold(name)] = name
    return tuple(names)


def _graph(file: File) -> dict[str, Any]:
    faults = Faults()
    implied = dict.fromkeys(area for stock in file.stocks.values() for area in stock.areas or ())
    areas = _names(file, "areas", file.areas or implied or ["all"], faults)
    read: dict[str, Any] = {
        key: _names(file, key, getattr(file, key), faults) for key in ("stocks", "states", "fleets")
    }
    if not file.stocks:
        faults.add(file.place("stocks"), "a hypothesis needs at least one stock.")
    faults.raise_any()
    folded = {area: fold(area) for area in areas}
    nodes: list[Node] = []
    for name, stock in file.stocks.items():
        own = _homes(stock.areas, folded, stock.place("areas"), faults)
        homes = [area for area in areas if folded[area] in own]
        if len(nodes) + len(homes) * len(read["states"] or [None]) > 5 * MOST["areas"]:
            raise refusal(
                stock.place(), f"the graph passes {5 * MOST['areas']:,} nodes, the limit."
            )
        nodes += [Node(str(name), a, state) for a in homes for state in read["states"] or [None]]
    faults.raise_any()
    return {**read, "areas": areas, "nodes": tuple(nodes)}


def _homes(
    named: list[str] | None, areas: dict[str, str], place: Place | None, faults: Faults
) -> set[str]:
    known = set(areas.values())
    if named is None:
        return known
    if not named:
        faults.add(place, "a stock needs at least one area.")
    for name in [name for name in named if fold(name) not in known][:20]:
        faults.add(place, f"unknown area {quoted(name)}. {suggestion(name, areas)}")
    return set(map(fold, named))
