"""The tables of diagnostics, robustness sets, power and survey bias."""

from collections.abc import Iterator

from spatial_stock.report.data.report_data import ReportData
from spatial_stock.report.tables.table import ReportTable, as_text
from spatial_stock.results.robustness import WINNER_HEADERS, winner_rows

_TESTS = {
    "residual_tests": "Tests of the residuals",
    "composition_tests": "Tests of the compositions",
    "predictive_tests": "Predictive tests",
    "sample_sizes": "Effective sample sizes",
    "mohns_rho": "Mohn's rho",
    "hindcast_skill": "Skill of the hindcasts",
    "jitter": "Searches from other starts",
    "information": "What the data say of each parameter",
}


def tests(data: ReportData) -> Iterator[ReportTable]:
    for name, title in _TESTS.items():
        if len(table := data.table(name)):
            if "flagged" in table:
                table = table.sort_values("flagged", ascending=False, kind="stable")
            yield as_text(title, table, source=name, folded=True)


def variants(data: ReportData) -> Iterator[ReportTable]:
    if rows := winner_rows(data.summary):
        numeric = [False, False, True, False]
        yield ReportTable("The winners", WINNER_HEADERS, rows, numeric, source="winners")
    if len(table := data.table("variants")):
        against_base = ["comparable", "log_bayes_factor"] * ("winners" in data.summary)
        table = table.drop(columns=["log_prior", "log_penalty", *against_base], errors="ignore")
        yield as_text("The variants", table, source="variants")
    if len(table := data.table("robustness")):
        yield as_text("Side by side", table, own=list(table)[2:], source="robustness", folded=True)


def power(data: ReportData) -> Iterator[ReportTable]:
    if len(table := data.table("power")):
        table = table.rename(columns={"name": "hypothesis"})
        yield as_text("Wins under each truth", table, source="power")


def errors(data: ReportData) -> Iterator[ReportTable]:
    if len(table := data.table("errors")):
        caption = "Each is a range of the factor by which the survey must be corrected."
        yield as_text("Sources of error", table, caption=caption, source="errors")
