"""Values files: a number for a scalar, and a map by label for each `by` axis."""

from __future__ import annotations

import math
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from spatial_stock.faults import Faults, Place, suggestion
from spatial_stock.hypothesis.expressions.quantity import Cells
from spatial_stock.hypothesis.files.documents import read_document
from spatial_stock.hypothesis.files.inheritance import shown
from spatial_stock.hypothesis.files.located import Map
from spatial_stock.tables.text import fold, quoted


def read_values(path: str | Path) -> Map:
    """From JSON or YAML. The `summary.json` of a fit serves too."""
    faults = Faults()
    with faults.collecting():
        document = read_document(Path(path), shown(Path(path)), None, faults)
    faults.raise_any()
    is_summary = "format" in document and isinstance(document.get("values"), Map)
    return document["values"] if is_summary else document


def unpacked(cells: Cells, written: Any, place: Place, faults: Faults) -> np.ndarray:
    """A parameter's values, flat, with NaN for any that is not given."""
    found = np.full(cells.shape, np.nan)

    def fill(value: Any, index: tuple[int, ...], place: Place) -> None:
        if len(index) == len(cells.by):
            if isinstance(value, list) and len(value) == 1:
                [value] = value  # As R's jsonlite writes a single number.
            if isinstance(value, int | float) and math.isfinite(value):
                found[index] = value
            else:
                faults.add(
                    place, f"`{cells.name}` should have a finite number here, with no quotes."
                )
            return
        axis, labels = cells.by[len(index)], cells.labels[len(index)]
        if not isinstance(value, Map):
            example = f'{{"{labels[0]}": ...}}'
            faults.add(place, f"`{cells.name}` is by {axis}, so it needs a map, as in {example}.")
            return
        positions = {fold(label): i for i, label in enumerate(labels)}
        spellings: dict[str, str] = {}
        for key, inner in value.items():
            here = getattr(key, "place", place)
            if spellings.setdefault(fold(key), key) != key:
                faults.add(here, f"`{cells.name}` has the {axis} {quoted(key)} twice. Keep one.")
            elif fold(key) in positions:
                fill(inner, (*index, positions[fold(key)]), here)
            else:
                advice = suggestion(key, labels)
                faults.add(here, f"`{cells.name}` has no {axis} {quoted(key)}. {advice}")

    fill(written, (), place)
    return found.ravel()


def packed(cells: Cells, values: np.ndarray, shown: np.ndarray) -> Any:
    """The inverse of `unpacked`, for the cells that are shown."""

    def nest(array: np.ndarray, mask: np.ndarray, depth: int) -> Any:
        if depth == len(cells.by):
            return float(array)
        parts = zip(cells.labels[depth], array, mask, strict=True)
        return {str(label): nest(part, own, depth + 1) for label, part, own in parts if own.any()}

    return nest(values.reshape(cells.shape), shown.reshape(cells.shape), 0)


def cell_names(cells: Cells) -> list[str]:
    """Such as `recruitment_deviation[1978]`."""
    if not cells.by:
        return [cells.name]
    return [f"{cells.name}[{', '.join(map(str, cell))}]" for cell in product(*cells.labels)]
