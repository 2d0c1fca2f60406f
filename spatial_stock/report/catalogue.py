"""Every figure, by the section of the report in which it stands. The names are public."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from spatial_stock.report.chart import Chart
from spatial_stock.report.charts import (
    advice,
    bias,
    curves,
    estimates,
    fits,
    graph,
    recruits,
    stock,
    trust,
    why,
)
from spatial_stock.report.material import Material

Maker = Callable[[Material], Chart | None]

SECTIONS: dict[str, tuple[Maker, ...]] = {
    "Answer": (why.probabilities,),
    "Hypotheses": (graph.graph, graph.movement),
    "Why": (why.evidence, why.prior_sensitivity),
    "Power": (why.power,),
    "Robustness": (trust.variants,),
    "Diagnostics": (
        trust.tested_residuals,
        trust.step_ahead_residuals,
        trust.predictive_checks,
        trust.retrospective,
        trust.hindcasts,
        trust.profiles,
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


def chart_of(material: Material, name: str) -> Chart | None:
    with np.errstate(all="ignore"):
        chart = material.once(MAKERS[name])
    return chart if chart and chart.panels else None
