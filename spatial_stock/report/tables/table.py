"""A table of the report, as text."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spatial_stock.report.data.meanings import Meaning, meaning_of
from spatial_stock.report.data.prose import chance_text
from spatial_stock.results.wording import number_text

MOST_ROWS = 60
BRIEF_ROWS = 12
"""So many fit on the first page."""
_PROBABILITIES = ("probability", "prior_probability", "mean_probability", "p_value")
_RATIOS = ("pareto_k", "correlation", "statistic", "rho", "mase", "width_kept", "shift")


class ReportTable(NamedTuple):
    title: str
    headers: Sequence[str]
    rows: list[list[str]]
    numeric: Sequence[bool]
    caption: str = ""
    meanings: Sequence[Meaning] = ()
    source: str = ""
    """The result's own table that holds these numbers."""
    left_out: int = 0
    folded: bool = False
    drawn_in: Sequence[str] = ()
    """The figures whose tables hold these numbers, if no `source` does."""
    figures: Sequence[str] = ()
    """For each row, the figure to which its first cell links."""

    def at_most(self, count: int) -> "ReportTable":
        left_out = self.left_out + max(len(self.rows) - count, 0)
        return self._replace(rows=self.rows[:count], left_out=left_out)

    @property
    def letters(self) -> int:
        """About how wide it is at the least, if only words and long figures are wrapped."""
        columns = zip(self.headers, self.numeric, *self.rows, strict=True)
        return sum(2 + _narrowest(header, cells, numeric) for header, numeric, *cells in columns)


def _narrowest(header: str, cells: Sequence[str], numeric: bool) -> int:
    """A number's interval may be broken. Prose needs room to be read."""
    pieces = (own for c in cells for own in ([c] if numeric and "(" not in c else c.split()))
    longest = 0 if numeric else max(map(len, cells), default=0)
    return max(*map(len, [*header.split(), *pieces, ""]), min(longest // 3, 22))


def as_text(
    title: str, table: pd.DataFrame, *, own: Sequence[str] = (), **rest: Any
) -> ReportTable:
    """Its columns are named and explained, but for those that bear users' `own` names."""
    shown = table.loc[:, (table.notna() & (table.astype(str) != "")).any()].head(MOST_ROWS)
    columns = [list(_texts(str(key), column)) for key, column in shown.items()]
    meanings = [Meaning(key, "", "") if key in own else meaning_of(str(key)) for key in shown]
    return ReportTable(
        title,
        [each.heading for each in meanings],
        [list(row) for row in zip(*columns, strict=True)],
        [kind.kind in "iuf" for kind in shown.dtypes],
        meanings=[each for each in meanings if each.text],
        left_out=len(table) - len(shown),
        **rest,
    )


def _form(key: str, value: float) -> str:
    if key in _RATIOS:
        return "z.2f"
    return ",.2g" if key.endswith(("_se", "level")) and abs(value) < 99 else ",.5g"


def _texts(key: str, values: Iterable[Any]) -> Iterator[str]:
    for value in values:
        if pd.isna(value):
            yield ""
        elif isinstance(value, bool | np.bool_):
            yield "yes" if value else "no"
        elif isinstance(value, float) and key in _PROBABILITIES:
            yield chance_text(value) if value or key != "p_value" else "0"
        else:
            yield number_text(value, _form(key, value)) if isinstance(value, float) else str(value)
