"""The report as one page, and its beginning for a notebook."""

from __future__ import annotations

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
from spatial_stock.report.tables import ReportTable, sheets_of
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
    sheets: list[ReportTable]


class Page(NamedTuple):
    html: str
    charts: dict[str, Chart]
    problems: list[str]
    """A sentence for each figure that could not be drawn."""


def page_of(result: Result, tables_in: str) -> Page:
    material, sections, problems = report_data_of([result]), [], list[str]()
    for title, makers in SECTIONS.items():
        figures = _drawn(material, (maker.__name__ for maker in makers), problems)
        sheets = list(sheets_of(material, title))
        if figures or sheets or title == "Answer":
            sections.append(PageSection(title, figures, sheets))
    html = _render(
        "report.html", material, sections=sections, problems=problems, tables_in=tables_in
    )
    charts = {each.name: each.chart for section in sections for each in section.figures}
    return Page(html, charts, problems)


def notebook_html(source: Result | Hypothesis) -> str:
    material, problems = report_data_of([source]), list[str]()
    figures, sheets = _drawn(material, _IN_A_NOTEBOOK, problems), sheets_of(material, "Answer")
    section = PageSection("", figures, list(sheets))
    return _render("notebook.html", material, section=section, problems=problems, tables_in="")


def _drawn(material: ReportData, names: Iterable[str], problems: list[str]) -> list[Drawn]:
    found = []
    for name in names:
        try:
            if chart := chart_of(material, name):
                found.append(Drawn(name, chart, [panel_svg(panel) for panel in chart.panels]))
        except Exception as error:  # One figure must not cost the reader all the others.
            problems.append(f"The figure {name} could not be drawn: {one_line(error)}")
    return found


def _render(template: str, material: ReportData, **context: Any) -> str:
    result = material.result
    context |= {
        "material": material,
        "summary": result.summary if result else {},
        "opening": opening_of(result, material) if result else None,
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
