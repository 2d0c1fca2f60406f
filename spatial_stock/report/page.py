"""The report as one page, and its beginning for a notebook."""

from collections.abc import Iterable
from functools import cache
from typing import Any, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from spatial_stock.hypothesis.hypothesis import Hypothesis
from spatial_stock.report.catalogue import SECTIONS, chart_of
from spatial_stock.report.data.prose import description_of, opening_of
from spatial_stock.report.data.report_data import ReportData, report_data_of
from spatial_stock.report.render.chart import Chart
from spatial_stock.report.render.svg import key_svg, panel_svg
from spatial_stock.report.tables import ReportTable, tables_of
from spatial_stock.results.result import Result
from spatial_stock.results.wording import one_line, printable

_IN_A_NOTEBOOK = "graph", "spawning_biomass", "power", "status", "projected_biomass", "survey_bias"


class Drawn(NamedTuple):
    name: str
    chart: Chart
    pictures: list[Markup]


class PageSection(NamedTuple):
    title: str
    figures: list[Drawn]
    tables: list[ReportTable]


class Page(NamedTuple):
    html: str
    charts: dict[str, Chart]
    problems: list[str]
    """A sentence for each figure that could not be drawn."""


def page_of(result: Result, tables_in: str) -> Page:
    data, sections, problems = report_data_of([result]), [], list[str]()
    for title, makers in SECTIONS.items():
        figures = _drawn(data, makers, problems)
        tables = list(tables_of(data, title))
        if figures or tables or title == "Answer":
            sections.append(PageSection(title, figures, tables))
    html = _render("report.html", data, sections=sections, problems=problems, tables_in=tables_in)
    charts = {each.name: each.chart for section in sections for each in section.figures}
    return Page(html, charts, problems)


def notebook_html(source: Result | Hypothesis) -> str:
    data, problems = report_data_of([source]), list[str]()
    figures, tables = _drawn(data, _IN_A_NOTEBOOK, problems), tables_of(data, "Answer")
    section = PageSection("", figures, list(tables))
    return _render("notebook.html", data, section=section, problems=problems, tables_in="")


def _drawn(data: ReportData, names: Iterable[str], problems: list[str]) -> list[Drawn]:
    found = []
    for name in names:
        try:
            if chart := chart_of(data, name):
                found.append(Drawn(name, chart, [panel_svg(panel) for panel in chart.panels]))
        except Exception as error:  # One figure must not cost the reader all the others.
            problems.append(f"The figure {name} could not be drawn: {one_line(error)}")
    return found


def _render(template: str, data: ReportData, **context: Any) -> str:
    result = data.result
    context |= {
        "data": data,
        "summary": result.summary if result else {},
        "opening": opening_of(result, data) if result else None,
    }
    return _environment().get_template(template).render(context)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("spatial_stock.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: value if isinstance(value, Markup) else printable(value),
    )
    environment.globals |= {"key_svg": key_svg, "description_of": description_of}
    return environment
