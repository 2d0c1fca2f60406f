"""Reading the tables of observations, which also name the surveys."""

from __future__ import annotations

from dataclasses import replace

from spatial_stock.faults import Faults
from spatial_stock.hypothesis.library import Library, Sheet
from spatial_stock.hypothesis.schema import File
from spatial_stock.hypothesis.space import NODE_AXES, Space
from spatial_stock.tables.reader import Layout
from spatial_stock.tables.text import fold

EXTRAS = ("sd", "cv", "sample_size", "elapsed")


def read_observed(
    file: File, space: Space, library: Library, faults: Faults
) -> tuple[dict[str, Sheet], Space]:
    named = {axis: space.labels(axis) for axis in (*NODE_AXES, "fleet") if space.labels(axis)}
    layout = Layout(
        ("year", "step", "age", "length"),
        {**named, "survey": None},
        required=("year",),
        extras=EXTRAS,
        allow_missing=True,
    )
    sheets, surveys = {}, dict[str, str]()
    for name, section in file.observations.items():
        with faults.collecting():
            sheet = library.read(section.table.mention, section.table, layout, space, shared=False)
            sheets[str(name)] = sheet
            for survey in sheet.table.names("survey") if "survey" in sheet.table.keys else ():
                surveys.setdefault(fold(survey), survey)
    if surveys and len(sheets) < len(file.observations):
        # With a table unread some surveys may be unknown, and each mention would be a false fault.
        faults.raise_any()
    return sheets, replace(space, surveys=tuple(surveys.values()))
