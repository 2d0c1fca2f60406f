"""Keys that several sections of a hypothesis file have in common."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from spatial_stock.hypothesis.files.located import Map, Text, as_written, placed
from spatial_stock.hypothesis.files.sections import (
    Raw,
    Section,
)
from spatial_stock.tables.options import TableOptions


def key(description: str, default: Any = None, **settings: Any) -> Any:
    return Field(default=default, description=description, **settings)


def as_table(value: Any) -> Any:
    return placed(Map(table=value), value.place) if isinstance(value, Text) else value


class TableFile(Section, TableOptions):
    """A table, and how to read it."""

    @property
    def mention(self) -> Any:
        """Its name as it stands in the file, which knows its place."""
        return self._source["table"]


Table = Annotated[TableFile, BeforeValidator(as_table, json_schema_input_type=str | TableFile)]
Prose = Annotated[str, BeforeValidator(as_written, json_schema_input_type=str | float)]


class Narrowed(Section):
    years: Raw | None = key("Only these years, such as 1990-1995.")
    steps: Raw | None = key("Only these steps, counted from 1.")
    ages: Raw | None = key("Only these ages, such as 2+.")
    cohorts: Raw | None = key("Only these year classes: year less age.")
    stocks: Raw | None = key("Only these stocks.")
    states: Raw | None = key("Only these states.")


class FullyNarrowed(Narrowed):
    areas: Raw | None = key("Only these areas.")
    lengths: Raw | None = key("Only these length classes, by their lower bounds.")
    fleets: Raw | None = key("Only these fleets.")
    surveys: Raw | None = key("Only these surveys.")
