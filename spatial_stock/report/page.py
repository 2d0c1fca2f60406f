"""The report as one page, and its beginning for a notebook."""

import base64
import hashlib
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from spatial_stock.hypothesis.hypothesis import Hypothesis
from spatial_stock.report.answers import ANSWERS
from spatial_stock.report.answers.answer import (
    Answer,
    Doubt,
    Excerpt,
    failed_checks,
    subject_of,
    warnings,
)
from spatial_stock.report.catalogue import QUESTIONS, SECTIONS, chart_of
from spatial_stock.report.data.advice import assumptions
from spatial_stock.report.data.prose import description_of
from spatial_stock.report.data.report_data import ReportData, report_data_of
from spatial_stock.report.downloads import downloads_of
from spatial_stock.report.render.chart import Chart, Panel
from spatial_stock.report.render.svg import key_svg, panel_svg
from spatial_stock.report.tables import TABLES
from spatial_stock.report.tables.table import ReportTable
from spatial_stock.results.comparison import Comparison, members_of
from spatial_stock.results.result import Result
from spatial_stock.results.wording import one_line, printable

_MOST_PANELS = 120
_WIDE = 560, 290
"""The size of a panel that stands alone beside the answer."""


class Drawn(NamedTuple):
    name: str
    chart: Chart
    pictures: list[Markup]
    whole: int = 0
    """Of an excerpt: the panels of the whole figure."""
    wide: Markup | None = None
    """Its only panel again, for a wide screen."""


class PageSection(NamedTuple):
    title: str
    question: str
    figures: list[Drawn]
    tables: list[ReportTable]


@dataclass
class Page:
    data: ReportData
    figures: dict[str, Drawn] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)
    """A sentence for each part that could not be made."""

    def html(self, folder: Path, figure_tables: Path) -> str:
        """It carries the tables that it finds in the result's folder, with those of its figures."""
        result, sections = self.data.result, list(self._sections())
        assert result is not None
        members = members_of(result) if isinstance(result, Comparison) else []
        files = [folder / f"{name}.csv" for name in result.tables]
        files += [
            folder / Path(e["folder"]).name / f"{t}.csv" for e, m in members for t in m.tables
        ]
        files += [figure_tables / f"{name}.csv" for name in self.figures]
        script = _environment().get_template("report.js").render()
        return self._render(
            "report.html",
            self._answer(),
            sections=sections,
            downloads=downloads_of(folder, files),
            tables_in=figure_tables.name,
            script=Markup(script),
            digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        )

    def draw(self, names: Iterable[str]) -> None:
        for name in names:
            with self._attempt(f"The figure {name} could not be drawn"):
                if chart := chart_of(self.data, name):
                    chart = chart.at_most(_MOST_PANELS)
                    pictures = [panel_svg(panel, chart.title) for panel in chart.panels]
                    self.figures[name] = Drawn(name, chart, pictures)

    @contextmanager
    def _attempt(self, complaint: str) -> Iterator[None]:
        try:
            with np.errstate(all="ignore"):
                yield
        except Exception as error:  # One part must not cost the reader all the others.
            self.problems.append(f"{complaint}: {one_line(error)}")

    def _sections(self) -> Iterator[PageSection]:
        for title, makers in SECTIONS.items():
            figures, tables = [self.figures[n] for n in makers if n in self.figures], []
            with self._attempt(f"The tables of the section {title} could not be made"):
                tables = list(TABLES[title](self.data)) if title in TABLES else []
            if figures or tables:
                yield PageSection(title, QUESTIONS[title], figures, tables)

    def _answer(self) -> Answer:
        data = self.data
        if data.result is None:
            return Answer("", "", lead=[Excerpt("graph")])
        answer = Answer(subject_of(data), f"The result of {data.summary['command']}")
        with self._attempt("The answer could not be put into words"):
            answer = ANSWERS[data.summary["command"]](data)
        if failed := failed_checks(data):
            answer.headline = f"Do not rely on this: {len(failed)} of its checks failed"
        grave, mild = ([d for d in answer.doubts if d.grave == own] for own in (True, False))
        specific, general = ([d for d in mild if bool(d.figures) == own] for own in (True, False))
        answer.doubts = [*failed, *grave, *specific, *warnings(data), *general]
        return answer

    def _excerpts(self, wanted: Sequence[Excerpt]) -> Iterator[Drawn]:
        for name, count in wanted:
            if whole := self.figures.get(name):
                chart = replace(whole.chart, panels=whole.chart.panels[:count], paired=False)
                yield Drawn(name, chart, whole.pictures[:count], len(whole.pictures))

    def notebook(self) -> str:
        """It draws only the figure that it shows."""
        answer = self._answer()
        for each in answer.lead:
            self.draw([] if self.figures else [each.figure])
        return self._render("notebook.html", answer)

    def _render(self, template: str, answer: Answer, **context: Any) -> str:
        lead = next(self._excerpts(answer.lead), None)
        if lead and len(lead.pictures) == 1 and lead.chart.panels[0].x.label is not None:
            lead = lead._replace(wide=panel_svg(_widened(lead.chart.panels[0]), lead.chart.title))
        lost = [Doubt("Part of this report is missing", text) for text in self.problems]
        context |= {"data": self.data, "answer": answer, "doubts": [*answer.doubts, *lost]}
        context |= {"lead": lead, "glances": list(self._excerpts(answer.glances))}
        return _environment().get_template(template).render(context, figures=self.figures)


def page_of(result: Result) -> Page:
    page = Page(report_data_of([result]))
    page.draw(name for makers in SECTIONS.values() for name in makers)
    return page


def notebook_html(source: Result | Hypothesis) -> str:
    return Page(report_data_of([source])).notebook()


def _widened(panel: Panel) -> Panel:
    """Bars, which have no upright axis, keep their height."""
    return replace(
        panel, width=_WIDE[0], height=panel.height if panel.y.label is None else _WIDE[1]
    )


def _with_code(text: str) -> Markup:
    return Markup(re.sub(r"`([\w .=-]+)`", r"<code>\1</code>", str(escape(text))))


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
    environment.filters["with_code"] = _with_code
    environment.globals |= {"key_svg": key_svg, "description_of": description_of}
    environment.globals["assumptions"] = assumptions
    return environment
