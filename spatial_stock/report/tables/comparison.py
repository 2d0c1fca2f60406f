"""The tables of a comparison."""

from collections.abc import Iterator

from spatial_stock.report.data.meanings import Meaning, meaning_of
from spatial_stock.report.data.prose import chance_text
from spatial_stock.report.data.report_data import ReportData
from spatial_stock.report.tables.table import MOST_ROWS, ReportTable, as_text
from spatial_stock.results.comparison import Comparison
from spatial_stock.results.verdict import (
    MISFIT_HEADERS,
    PREDICTIVE_HEADERS,
    WEIGHT_HEADERS,
    bagged_text,
    influential_rows,
    misfit_rows,
    predictive_rows,
    weight_rows,
)
from spatial_stock.results.wording import error_text, number_text, probability_text

_PROBABILITY = Meaning("Probability", "", "Its posterior probability, if one of these is true")
_BAGGED = Meaning("Over resampled years", "", "Its mean probability when the years are resampled")
_FITS = Meaning("Fits", "", "Whether it passes every posterior predictive check")
_CHECKS = (
    Meaning("Spread", "", "The errors are larger than those of data drawn from the model"),
    Meaning("Bias", "", "A series lies to one side of its predictions"),
    Meaning("Runs", "", "Successive errors of a series are alike"),
)


def rivals(data: ReportData) -> ReportTable:
    """A screen and a result of the first release lack the last two columns."""
    table = data.table("comparison").sort_values("log_probability", ascending=False, kind="stable")
    errors = [
        f" \u00b1 {error_text(e, 2)}" * (not data.approximate) for e in table["log_evidence_se"]
    ]
    evidence = zip(table["log_evidence"], errors, strict=True)
    columns = {
        _PROBABILITY: list(map(probability_text, table["log_probability"])),
        meaning_of("log_evidence"): [
            number_text(value, ".2f") + error for value, error in evidence
        ],
    }
    if data.approximate:
        columns = {m._replace(name=f"Approximate {m.name.lower()}"): c for m, c in columns.items()}
    if table["prior_probability"].nunique() > 1:
        columns[meaning_of("prior_probability")] = list(
            map(chance_text, table["prior_probability"])
        )
    if "bagged_probability" in table and table["bagged_probability"].notna().any():
        columns[_BAGGED] = list(map(bagged_text, table["bagged_probability"]))
    if "fits" in table and table["fits"].notna().any():
        columns[_FITS] = ["yes" if fits else "no" for fits in table["fits"]]
    rows = [list(row) for row in zip(table["name"], *columns.values(), strict=True)]
    headers, numeric = ["Hypothesis", *(m.name for m in columns)], [False] + [True] * len(columns)
    return ReportTable("The hypotheses", headers, rows, numeric, "", list(columns), "comparison")


def kinds(data: ReportData) -> ReportTable:
    entries = sorted(data.summary["structures"], key=lambda own: -own["probability"])
    rows = [
        [
            e["structure"],
            e["meaning"],
            f"{e['prior_probability']:.2f}",
            chance_text(e["probability"]),
        ]
        for e in entries
    ]
    label = "Approximate probability" if data.approximate else "Probability"
    headers = "Structure", "Meaning", "Before the data", label
    title = "The kinds of structure"
    return ReportTable(title, headers, rows, [False, False, True, True], source="structures")


def reasons(data: ReportData) -> Iterator[ReportTable]:
    if not isinstance(data.result, Comparison):
        return
    yield rivals(data).at_most(MOST_ROWS)
    if scores := predictive_rows(data.summary):
        caption = (
            "The score is the log density of each year's data given the others, summed. The "
            "weights mix the hypotheses to predict best, and are not probabilities."
        )
        headers, numeric = ["Hypothesis", *PREDICTIVE_HEADERS[1:]], [False] + [True] * 3
        yield ReportTable(
            PREDICTIVE_HEADERS[0], headers, scores, numeric, caption, (), "predictive"
        )
    if added := weight_rows(data.summary):
        yield ReportTable("Estimated weights", WEIGHT_HEADERS, added, [False] * 3 + [True])
    if len(points := data.table("influential")):
        title, headers = (
            "The observations that matter most",
            ["Observation", "Lead", "Lead without it"],
        )
        caption = (
            "Each one's part of the log Bayes factor over the runner-up, and what would be left."
        )
        rows = influential_rows(points)
        yield ReportTable(title, headers, rows, [False, True, True], caption, (), "influential")
    for name, title in (
        ("boundary_map", "The probability of each boundary"),
        ("partitions", "Every partition that was weighed"),
        ("boundaries", "Boundaries, best first"),
    ):
        if len(table := data.table(name)):
            if name != "boundaries":
                table = table.sort_values("probability", ascending=False, kind="stable")
            yield as_text(title, table, source=name, folded=name == "partitions")


def misfits(data: ReportData) -> Iterator[ReportTable]:
    if len(checks := data.table("fit_checks")):
        if rows := misfit_rows(checks):
            title, numeric = "What is not fitted", [False] * 3
            table = ReportTable(title, MISFIT_HEADERS, rows, numeric, "", _CHECKS, "fit_checks")
            yield table.at_most(MOST_ROWS)
        yield as_text("Posterior predictive checks", checks, source="fit_checks", folded=True)
