"""Every figure, by the section of the report in which it stands. The names are public."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from spatial_stock.report.charts import (
    advice,
    bias,
    comparison,
    curves,
    diagnostics,
    estimates,
    fits,
    graph,
    recruits,
    stock,
)
from spatial_stock.report.data.report_data import ReportData
from spatial_stock.report.render.chart import Chart

Maker = Callable[[ReportData], Chart | None]

SECTIONS: dict[str, tuple[Maker, ...]] = {
    "Answer": (comparison.probabilities,),
    "Hypotheses": (graph.graph, graph.movement),
    "Why": (comparison.evidence, comparison.prior_sensitivity),
    "Power": (comparison.power,),
    "Robustness": (diagnostics.variants,),
    "Diagnostics": (
        diagnostics.tested_residuals,
        diagnostics.step_ahead_residuals,
        diagnostics.predictive_checks,
        diagnostics.retrospective,
        diagnostics.hindcasts,
        diagnostics.profiles,
    ),
    "Advice": (
        advice.status,
        advice.trade_off,
        advice.risk_and_catch,
        advice.projected_biomass,
        advice.projected_catch,
    ),
    "Bias": (bias.survey_bias,),
    "Stock": (
        stock.spawning_biomass,
        stock.biomass,
        stock.recruitment,
        stock.harvest_rate,
        stock.depletion,
        recruits.stock_recruit,
        recruits.year_classes,
        curves.selectivity,
        curves.growth,
        curves.length_at_age,
        graph.estimated_movement,
        estimates.derived,
    ),
    "Fits": (
        fits.indices,
        fits.index_residuals,
        fits.compositions,
        fits.compositions_by_year,
        fits.composition_residuals,
        fits.prevalence,
    ),
    "Estimates": (
        estimates.posteriors,
        estimates.yearly_parameters,
        estimates.sampler,
        estimates.chains,
    ),
}
MAKERS = {maker.__name__: maker for makers in SECTIONS.values() for maker in makers}


def chart_of(material: ReportData, name: str) -> Chart | None:
    with np.errstate(all="ignore"):
        chart = material.once(MAKERS[name])
    return chart if chart and chart.panels else None
