"""A survey design: other years, areas and precision for the data that `power` simulates."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from spatial_stock.faults import Faults, Place, refusal, suggestion
from spatial_stock.hypothesis.files.documents import read_document, to_yaml
from spatial_stock.hypothesis.files.inheritance import FORMAT, shown
from spatial_stock.hypothesis.files.located import Map, Text, as_written, located, placed
from spatial_stock.hypothesis.hypothesis import Hypothesis
from spatial_stock.model.model import Model
from spatial_stock.tables.options import as_list
from spatial_stock.tables.text import quoted, read_bytes
from spatial_stock.tables.writer import safe_name

DESIGN = "design.yaml"
_KEYS = ("format", "title", "description", "observations", "parameters", "quantities")
_LAYOUT, _PRECISION = {"years", "areas"}, ({"sd", "cv"}, {"sample_size"})


def read_design(given: Mapping[str, Any] | str | Path) -> Map:
    faults = Faults()
    if isinstance(given, Mapping):
        design = located(given, Place("design"), Path())
    else:
        design = read_document(Path(given), shown(Path(given)), None, faults)
    for key in (key for key in design if key not in _KEYS):
        faults.add(design.place_of(key), f"unknown key {quoted(key)}. {suggestion(key, _KEYS)}")
    if as_written(design.get("format", FORMAT)) != str(FORMAT):
        faults.add(design.place_of("format"), f"this version reads `format: {FORMAT}`.")
    entries = design.get("observations")
    if not isinstance(entries, Map) or not all(isinstance(e, Map | None) for e in entries.values()):
        example = "{acoustic: {years: 2001-2010, cv: 0.2}}"
        faults.add(design.place_of("observations"), f"a design has `observations: {example}`.")
    faults.raise_any()
    return design


def designed(model: Model, design: Map, fix: Any) -> Model:
    """The model with the design's rows. Their values only hold the place of simulated ones."""
    hypothesis, faults = model.hypothesis, Faults()
    entries, tables = placed(Map(), design["observations"].place), dict[str, bytes]()
    for name, entry in design["observations"].items():
        with faults.collecting():
            if name not in hypothesis.observed and "of" not in (entry or {}):
                raise refusal(
                    name.place,
                    f"{hypothesis.name} has no observation {quoted(name)}. "
                    f"{suggestion(name, hypothesis.observed)} A new one needs `of`.",
                )
            entries[name] = entry and _planned(hypothesis, name, entry, tables)
    faults.raise_any()
    changes = {key: design[key] for key in ("parameters", "quantities") if key in design}
    changes = placed(Map(changes, observations=entries), design.place)
    changed = Model(hypothesis.changed(hypothesis.name, changes, tables), fix)
    for name, view in changed.hypothesis.observed.items():
        if view.name in tables and not view.used.all():
            faults.add(
                entries.place_of(name),
                f"some of these rows of `{name}` lie outside the model's years, or outside those "
                "of its own settings. For future surveys, add the years to the hypotheses, with "
                "the catch that you assume.",
            )
    faults.raise_any()
    return changed


def files_of(design: Map, before: Hypothesis, after: Hypothesis) -> dict[str, bytes]:
    """The design and its own tables, to be kept in one folder."""
    own = {name: after.files[name] for name in after.paths.keys() - before.files.keys()}
    return {**own, DESIGN: to_yaml(after.store.renamed(design)).encode()}


def _planned(hypothesis: Hypothesis, name: Text, entry: Map, tables: dict[str, bytes]) -> Map:
    """The entry as it is merged onto the hypothesis's. A new table is added to `tables`."""
    replaced = set().union(*(keys for keys in _PRECISION if keys & entry.keys()))
    settings = {**dict.fromkeys(replaced), **entry}
    if "table" in entry:
        _refuse_namesake(hypothesis, entry["table"])
    elif replaced or _LAYOUT & entry.keys():
        rows = _rows(hypothesis, name, entry).drop(columns=list(replaced), errors="ignore")
        file = safe_name(f"planned-{name}"[:80] + ".csv", [*hypothesis.files, *tables])
        tables[file] = b"# simulated\n" + rows.to_csv(index=False).encode()
        settings |= dict.fromkeys(_LAYOUT & entry.keys()) | {"table": file}
    return located(settings, entry.place)


def _refuse_namesake(hypothesis: Hypothesis, table: Any) -> None:
    name = table.get("table") if isinstance(table, Map) else table
    if isinstance(name, Text) and name in hypothesis.files:
        path = (name.folder or Path()) / name
        if path.is_file() and read_bytes(path, name.place) != hypothesis.files[name]:
            raise refusal(
                name.place, f"{hypothesis.name} has another table of this name. Rename it."
            )


def _rows(hypothesis: Hypothesis, name: Text, entry: Map) -> pd.DataFrame:
    if name in hypothesis.observed:
        view = hypothesis.observed[name]
        table, used = view.table, view.used.nonzero()[0].tolist()
        rows = pd.DataFrame(
            {axis: [key.label(row) for row in used] for axis, key in table.keys.items()}
            | {key: column[used] for key, column in table.extras.items()}
            | {"value": (table.values[used] > 0) * 1}
        ).astype({"year": int})
    elif entry.get("years") is None:
        raise refusal(name.place, f"`{name}` is new, so it needs `years` or a `table`.")
    else:
        rows = pd.DataFrame({"year": [0], "value": [1]})
    if entry.get("areas") is not None:
        areas = list(map(as_written, as_list(entry["areas"])))
        for area in (part.strip() for joined in areas for part in joined.split(";")):
            hypothesis.space.position("area", area, entry.place_of("areas"))
        rows = rows.drop(columns="area", errors="ignore").sort_values("value", ascending=False)
        keys = [key for key in rows if key in ("survey", "year", "step", "fleet", "stock")]
        keys += [key for key in rows if key in ("state", "age", "length")]
        rows = rows.drop_duplicates(keys).merge(pd.DataFrame({"area": areas}), how="cross")
    if entry.get("years") is not None:
        rows = _in_years(rows, _years(hypothesis, entry))
    return rows


def _years(hypothesis: Hypothesis, entry: Map) -> list[int]:
    """An open range runs to the model's end. A year past that is kept, so as to be refused."""
    space = hypothesis.space
    first, last, found = space.years[0], space.years[-1], set[int]()
    for low, high in space.select("year", entry["years"], entry.place_of("years")).spans:
        high = last if high == float("inf") else min(high, max(low, last + 2))
        found.update(range(int(max(low, min(high, first - 2))), int(high) + 1))
    return sorted(found)


def _in_years(rows: pd.DataFrame, years: list[int]) -> pd.DataFrame:
    """In each year, a survey has the rows of its nearest real year."""
    surveys = [own for _, own in rows.groupby("survey")] if "survey" in rows else [rows]
    return pd.concat(
        own[own["year"] == min(own["year"], key=lambda real: abs(real - year))].assign(year=year)
        for own in surveys
        for year in years
    )
