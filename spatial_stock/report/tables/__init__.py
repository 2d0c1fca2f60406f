"""The tables of a report, by the section in which they stand."""

from collections.abc import Callable, Iterable

from spatial_stock.report.data.report_data import ReportData
from spatial_stock.report.tables import advice, comparison, stock, trust
from spatial_stock.report.tables.table import ReportTable

TABLES: dict[str, Callable[[ReportData], Iterable[ReportTable]]] = {
    "Hypotheses": stock.inputs,
    "Why": comparison.reasons,
    "Power": trust.power,
    "Robustness": trust.variants,
    "Diagnostics": trust.tests,
    "Advice": advice.advice,
    "Bias": trust.errors,
    "Stock": stock.history,
    "Fits": comparison.misfits,
    "Estimates": stock.estimates,
}
