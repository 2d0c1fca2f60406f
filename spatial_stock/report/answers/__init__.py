"""The first page of each kind of report: its answer, and what should make a reader doubt it."""

from collections.abc import Callable

from spatial_stock.report.answers import advice, comparison, stock, trust
from spatial_stock.report.answers.answer import Answer
from spatial_stock.report.data.report_data import ReportData

ANSWERS: dict[str, Callable[[ReportData], Answer]] = {
    "check": stock.check,
    "run": stock.size,
    "fit": stock.size,
    "sample": stock.size,
    "simulate": stock.size,
    "compare": comparison.comparison,
    "robustness": trust.robustness,
    "diagnose": trust.diagnosis,
    "power": trust.power,
    "survey-bias": trust.survey_bias,
    "reference-points": advice.state,
    "advise": advice.options,
    "project": advice.future,
    "tune": advice.future,
}
"""By command."""
