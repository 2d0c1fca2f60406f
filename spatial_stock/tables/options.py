"""What a user may write in a hypothesis file wherever a table stands."""

from typing import Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field

Label = str | int | float
Filter = dict[Label, Label | list[Label]]
Item = TypeVar("Item")


class TableOptions(BaseModel):
    """A table, and how to read it."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    table: str = Field(description="The file's name: delimited text, or an .xlsx workbook.")
    sheet: Label | None = Field(
        default=None, description="The name of the sheet, in a workbook that has several."
    )
    columns: dict[str, Label] = Field(
        default_factory=dict,
        description="Your header for each standard column, such as {area: division}. `value` "
        "picks the value column; columns that are not recognised are then ignored.",
    )
    ignore: Label | list[Label] = Field(
        default_factory=list, description="Headers of columns to leave unread."
    )
    labels: dict[str, dict[Label, Label]] = Field(
        default_factory=dict,
        description="For each standard column, your labels and the model's names for them, such "
        "as {area: {W: west}}. Several labels may share a name, and a name may be a join, `a;b`.",
    )
    rows: Filter = Field(
        default_factory=dict,
        description="Keep only the rows that match under every header given: a value, a list "
        "of values, or a range such as 1990-1995.",
    )
    except_rows: Filter | list[Filter] = Field(
        default_factory=list,
        description="Leave out the rows that match under every header given, written as for "
        "`rows`. A list of such filters leaves out the rows that match any of them.",
    )
    scale: float = Field(
        default=1.0,
        gt=0,
        allow_inf_nan=False,
        description="A factor that turns the values into the model's units.",
    )
    missing: Label | list[Label] = Field(
        default_factory=list,
        description="Codes that mean a missing value, such as -99, besides empty, NA and -.",
    )
    duplicates: Literal["refuse", "add"] = Field(
        default="refuse", description="What to do with rows that have the same keys."
    )
    across: str | None = Field(
        default=None,
        description="The axis whose labels run across the top of a wide table, such as age. "
        "Needed only where the headers leave it in doubt.",
    )
    direction: Literal["rows-to-columns", "columns-to-rows"] | None = Field(
        default=None,
        description="For a movement matrix: `rows-to-columns` if fish leave the area named "
        "at the left for the area named at the top.",
    )
    decimal: Literal[".", ","] | None = Field(
        default=None,
        description="The decimal mark. Needed only where numbers such as 1,234 leave it in doubt.",
    )
    encoding: str | None = Field(
        default=None,
        description="The character set, such as cp850, if not UTF-8, UTF-16 or Windows-1252.",
    )


def as_list(one_or_several: Item | list[Item]) -> list[Item]:
    return one_or_several if isinstance(one_or_several, list) else [one_or_several]


def filtered_headers(options: TableOptions) -> list[Label]:
    return [header for one in (options.rows, *as_list(options.except_rows)) for header in one]
