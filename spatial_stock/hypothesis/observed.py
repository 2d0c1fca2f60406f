"""Reading the tables of observations, which also name the surveys."""

from dataclasses import replace

from spatial_stock.faults import Faults, refusal
from spatial_stock.hypothesis.expressions.library import TableStore, TableView
from spatial_stock.hypothesis.expressions.space import NODE_AXES, Space
from spatial_stock.hypothesis.files.schema import File
from spatial_stock.hypothesis.files.shared_schema import TableFile
from spatial_stock.tables.reader import Layout
from spatial_stock.tables.text import fold

EXTRAS = ("sd", "cv", "sample_size", "elapsed", "detection_limit", "shared_bin")


def _of_tags(named: dict[str, tuple[str, ...]]) -> Layout:
    names = {**named, "release": None}
    return Layout(("year", "step", "age"), names, ("release", "year"), (), True, joins=False)


def read_companions(
    file: File, space: Space, store: TableStore, faults: Faults
) -> tuple[dict[str, TableView], dict[str, TableView]]:
    """The tables of releases and of ageing error, each by the name of its observation."""
    named = {axis: space.labels(axis) for axis in NODE_AXES if space.labels(axis)}
    ages = "true_age", "read_age"
    layouts = (
        replace(_of_tags(named), allow_missing=False, joins=True),
        Layout(("year", *ages), required=ages),
    )
    found: tuple[dict[str, TableView], dict[str, TableView]] = {}, {}
    for name, section in file.observations.items():
        tables: tuple[TableFile | None, ...] = (
            section.tags.releases if section.tags else None,
            section.ageing_error,
        )
        for table, layout, views in zip(tables, layouts, found, strict=True):
            with faults.collecting():
                if table is not None:
                    views[str(name)] = store.read(table.mention, table, layout, space)
    return found


def read_observed(
    file: File, space: Space, store: TableStore, faults: Faults
) -> tuple[dict[str, TableView], Space]:
    named = {axis: space.labels(axis) for axis in (*NODE_AXES, "fleet") if space.labels(axis)}
    layout = Layout(
        ("year", "step", "age", "length"),
        {**named, "survey": None, "assigned": None},
        required=("year",),
        extras=EXTRAS,
        allow_missing=True,
    )
    views, surveys = {}, dict[str, str]()
    for name, section in file.observations.items():
        with faults.collecting():
            if (section.tags is not None) != (section.of.value == "recaptures"):
                raise refusal(
                    section.place(), "`tags` and `of: recaptures` go together. Give both."
                )
            own = layout if section.tags is None else _of_tags(named)
            view = store.read(section.table.mention, section.table, own, space, shared=False)
            views[str(name)] = view
            for survey in view.table.names("survey") if "survey" in view.table.keys else ():
                surveys.setdefault(fold(survey), survey)
    if surveys and len(views) < len(file.observations):
        # With a table unread some surveys may be unknown, and each mention would be a false fault.
        faults.raise_any()
    return views, replace(space, surveys=tuple(surveys.values()))
