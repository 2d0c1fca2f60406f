"""A prior for a survey's bias, from experts' ranges for each of its sources of error.

Each source is a factor with a trapezium density, which corrects the survey's estimate. The bias
multiplies the model's biomass instead, and so is the inverse of the factors' product.
"""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from spatial_stock.faults import Faults, Place, refusal, suggestion
from spatial_stock.tables.grid import Grid, read_grid
from spatial_stock.tables.headers import standard_name
from spatial_stock.tables.numbers import NumberReader
from spatial_stock.tables.options import TableOptions
from spatial_stock.tables.text import fold, quoted, read_bytes

CORNERS = ("minimum", "likely_low", "likely_high", "maximum")
COLUMNS = ("error", *CORNERS, "nature")
NATURES = {"constant": "constant", "variable": "variable", "random": "variable"}
DRAWS, FEWEST_DRAWS, MOST_DRAWS = 1_000_000, 100, 20_000_000
SMALLEST_FACTOR, LARGEST_FACTOR = 1e-3, 1e3
DOUBTFUL_FACTOR = 10


class ErrorSource(NamedTuple):
    error: str
    minimum: float
    likely_low: float
    likely_high: float
    maximum: float
    nature: str

    def quantile(self, share: np.ndarray) -> np.ndarray:
        rise, top = self.likely_low - self.minimum, self.likely_high - self.likely_low
        fall = self.maximum - self.likely_high
        area = rise / 2 + top + fall / 2
        below, above = share * area, (1 - share) * area
        return np.select(
            [below < rise / 2, above < fall / 2],
            [self.minimum + np.sqrt(2 * rise * below), self.maximum - np.sqrt(2 * fall * above)],
            self.likely_low + below - rise / 2,
        )


def survey_bias(path: str | Path, *, seed: int = 0, draws: int = DRAWS) -> dict[str, Any]:
    """Summarise the bias on the log and the natural scale, as plain numbers and text."""
    if not FEWEST_DRAWS <= draws <= MOST_DRAWS:
        message = f"The number of draws must be from {FEWEST_DRAWS} to {MOST_DRAWS:,}, not {draws}."
        raise refusal(None, message)
    warnings: list[str] = []
    sources = read_sources(Path(path), warnings)
    random = np.random.default_rng(seed)
    logs = {"constant": np.zeros(draws), "variable": np.zeros(draws)}
    typical_variable = 0.0
    for source in sources:
        logs[source.nature] -= np.log(source.quantile(random.random(draws)))
        if source.nature == "variable":
            typical_variable -= float(np.log(source.quantile(np.array(0.5))))
    constant, variable = logs["constant"], logs["variable"]
    median, sd = float(np.median(constant + variable)), _sd(constant)
    return {
        "median_log_bias": median,
        "sd_log_constant": sd,
        "sd_log_variable": _sd(variable),
        "prior": _prior(median, sd),
        "natural_scale": {
            "all_errors": _moments(constant + variable),
            "constant_errors": _moments(constant + typical_variable),
            "variable_errors": _moments(variable - typical_variable),
        },
        "errors": [source._asdict() for source in sources],
        "draws": draws,
        "warnings": warnings,
    }


def _sd(values: np.ndarray) -> float:
    """Exactly 0 for equal values, whose mean may be rounded."""
    return float((values - values[0]).std(ddof=1))


def _moments(logs: np.ndarray) -> dict[str, float]:
    values = np.exp(logs)
    mean, sd = float(values.mean()), _sd(values)
    return {"mean": mean, "sd": sd, "cv": sd / mean}


def _prior(median_log: float, sd: float) -> str:
    """A parameter's entry in a hypothesis file."""
    median = f"{np.exp(median_log):.3g}"
    return f'{{prior: "lognormal({median}, {sd:.3g})"}}' if sd else f"{{value: {median}}}"


def read_sources(path: Path, notes: list[str]) -> list[ErrorSource]:
    options, content = TableOptions(table=path.name), read_bytes(path, None)
    grid = read_grid(content, str(path), options, lambda word: bool(_column_name(word)), notes)
    cells = _columns(grid, notes)
    reader = NumberReader(grid.name, grid.delimiter, options, notes)
    faults = Faults()
    corners = np.empty((0, len(CORNERS)))
    with faults.collecting():
        titled = [(partial(_title, name), cells[name]) for name in CORNERS]
        corners = np.stack(reader.read([*titled], grid.lines), 1)
    places = [Place(grid.name, int(line)) for line in grid.lines]
    for place, row in zip(places, corners, strict=False):
        _check_corners(row, place, faults, notes)
    _check_words(cells, places, faults)
    faults.raise_any()
    rows = zip(cells["error"], corners.tolist(), cells["nature"], strict=True)
    return [ErrorSource._make((error, *row, NATURES[fold(nature)])) for error, row, nature in rows]


def _column_name(header: str) -> str | None:
    return standard_name(header, COLUMNS)


def _title(name: str, _: int) -> str:
    return name


def _columns(grid: Grid, notes: list[str]) -> dict[str, np.ndarray]:
    faults, here = Faults(), Place(grid.name, grid.header_line)
    names = [_column_name(header) for header in grid.headers]
    for name in COLUMNS:
        if names.count(name) != 1:
            problem = "is there more than once" if name in names else "is missing"
            advice = f"Give one each of {', '.join(COLUMNS)}."
            faults.add(here, f'the column "{name}" {problem}. {advice}')
    if not len(grid.lines):
        faults.add(here, "there are no rows below this header. Give one for each source of error.")
    faults.raise_any()
    unread = [header for header, name in zip(grid.headers, names, strict=True) if name is None]
    notes.extend(f"The column {quoted(header)} is not used." for header in unread)
    return {name: grid.columns[names.index(name)] for name in COLUMNS}


def _check_corners(corners: np.ndarray, place: Place, faults: Faults, notes: list[str]) -> None:
    shown = ", ".join(f"{corner:g}" for corner in corners)
    if np.isnan(corners).any():
        faults.add(place, f"a value is missing. Give all of {', '.join(CORNERS)}.")
    elif corners.min() < SMALLEST_FACTOR or corners.max() > LARGEST_FACTOR:
        faults.add(
            place,
            f"factors must be from {SMALLEST_FACTOR:g} to {LARGEST_FACTOR:g}, but these are "
            f"{shown}. Write 1 for no error, and 1.1 for a true biomass 10% above the estimate.",
        )
    elif (np.diff(corners) < 0).any():
        faults.add(place, f"{shown} are out of order. They must be {' <= '.join(CORNERS)}.")
    elif corners.max() > DOUBTFUL_FACTOR:
        notes.append(f"{place}: {shown} are read as factors. Divide percentages by 100.")


def _check_words(cells: dict[str, np.ndarray], places: list[Place], faults: Faults) -> None:
    seen: dict[str, Place] = {}
    for place, error, nature in zip(places, cells["error"], cells["nature"], strict=True):
        if fold(nature) not in NATURES:
            faults.add(place, f"unknown nature {quoted(nature)}. {suggestion(nature, NATURES)}")
        if not error:
            faults.add(place, 'this source has no name. Give it one under "error".')
        elif (first := seen.setdefault(fold(error), place)) is not place:
            faults.add(
                place,
                f"{quoted(error)} is on line {first.line} too, and would count twice. "
                "Remove one, or give them different names.",
            )
