"""`report`, and its figures one at a time."""

from __future__ import annotations

import os
import secrets
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from spatial_stock.commands.inputs import Location, load
from spatial_stock.faults import Place, refusal, suggestion
from spatial_stock.hypothesis.hypothesis import Hypothesis
from spatial_stock.report.catalogue import MAKERS, chart_of
from spatial_stock.report.data.report_data import ReportData, report_data_of
from spatial_stock.report.page import page_of
from spatial_stock.report.render.chart import Chart
from spatial_stock.results.folder import writing_to
from spatial_stock.results.opening import open_result
from spatial_stock.results.result import HYPOTHESIS, NOTICE, Result
from spatial_stock.results.summary import SIMULATED, read_summary
from spatial_stock.tables.writer import safe_name, write_csv

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

REPORT = "report.html"
FORMATS = ("png", "pdf", "svg")

Source = Result | Hypothesis | Location


def write_report(
    result: Result | Location,
    *,
    figures: str | None = None,
    warn: Callable[[str], object] | None = None,
) -> Path:
    """Write `report.html` in a result folder, from that folder's files, and give its path.

    Each figure's table goes into `figures/`; with `figures="png"`, `"pdf"` or `"svg"`, so does the
    figure. One that cannot be drawn is named in the page, and to `warn`.
    """
    if figures not in (None, *FORMATS):
        raise refusal(None, f'Figures are saved as {", ".join(FORMATS)}, not as "{figures}".')
    if (folder := result.folder if isinstance(result, Result) else Path(result)) is None:
        raise refusal(None, "A report is made from a result's folder. Call .save(folder) first.")
    opened = open_result(folder)
    taken = [file.parent.name for file in folder.glob(f"*/{HYPOTHESIS}")]
    tables = folder / safe_name("figures", taken)
    page, simulated = page_of(opened), opened.summary["simulated"]
    with writing_to(folder):
        tables.mkdir(exist_ok=True)
        for name, chart, *_ in page.figures.values():
            table = chart.table.assign(**{NOTICE: SIMULATED}) if simulated else chart.table
            _replace(tables / f"{name}.csv", partial(write_csv, table))
        html = page.html(folder, tables)
        _replace(folder / REPORT, lambda path: path.write_bytes(html.encode()))
        for name, chart, *_ in page.figures.values() if figures else ():
            _replace(tables / f"{name}.{figures}", partial(_save, chart, simulated))
    if warn is not None:
        for problem in page.problems:
            warn(problem)
    return folder / REPORT


def plot(source: Source | Sequence[Source], name: str = "graph") -> Figure:
    """One figure of a result or a hypothesis, or of several together, as a matplotlib figure."""
    from spatial_stock.report.render.figure import figure_of

    data = _report_data(source)
    return figure_of(_chart(data, name), data.simulated)


def plot_table(source: Source | Sequence[Source], name: str = "graph") -> pd.DataFrame:
    """The table of numbers behind the figure that `plot` draws from the same arguments."""
    return _chart(_report_data(source), name).table


def plot_names(source: Source | Sequence[Source]) -> list[str]:
    """The names of the figures that `plot` can draw of this source, in the order of the report."""
    return _names(_report_data(source))


def save_picture(result: Result, file: Path) -> str:
    """The graph and its movement in one file, for `check --plot`. Gives the model in words."""
    from spatial_stock.report.charts.graph import overview
    from spatial_stock.report.data.prose import description_of

    data = report_data_of([result])
    with writing_to(file):
        file.parent.mkdir(parents=True, exist_ok=True)
        _replace(file, partial(_save, overview(data), data.simulated))
    return description_of(data.hypotheses[0])


def require_picture_name(file: Path) -> None:
    if file.suffix[1:].lower() not in FORMATS:
        endings = ", ".join(f".{each}" for each in FORMATS)
        raise refusal(Place(str(file)), f"a picture's name must end in one of {endings}.")


def _report_data(source: Source | Sequence[Source]) -> ReportData:
    given = source if isinstance(source, Sequence) and not isinstance(source, str) else [source]
    return report_data_of([_opened(each) for each in given])


def _opened(source: object) -> Result | Hypothesis:
    if isinstance(source, Result | Hypothesis):
        return source
    if not isinstance(source, str | Path):
        kind = type(source).__name__
        raise refusal(None, f"A figure is of a result, a hypothesis or a path, not {kind}.")
    return open_result(source) if read_summary(Path(source)) else load(source)


def _names(data: ReportData) -> list[str]:
    return [name for name in MAKERS if chart_of(data, name)]


def _chart(data: ReportData, name: str) -> Chart:
    if name not in MAKERS:
        raise refusal(None, f'There is no figure "{name}". {suggestion(name, MAKERS)}')
    if (chart := chart_of(data, name)) is None:
        others = ", ".join(_names(data)) or "none"
        raise refusal(None, f'This has nothing to show in "{name}". Its figures are: {others}.')
    return chart


def _save(chart: Chart, simulated: bool, path: Path) -> None:
    from spatial_stock.report.render.figure import figure_of

    figure_of(chart, simulated).savefig(path, dpi=200)


def _replace(path: Path, write: Callable[[Path], object]) -> None:
    """An earlier file stays whole until the new one is."""
    staging = path.with_name(f".writing-{secrets.token_hex(6)}{path.suffix}")
    try:
        write(staging)
        os.replace(staging, path)
    finally:
        staging.unlink(missing_ok=True)
