"""Every figure, by the section of the report in which it stands. The names are public."""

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
    projections,
    recruits,
    robustness,
    stock,
    structures,
)
from spatial_stock.report.data.report_data import ReportData
from spatial_stock.report.render.chart import Chart

Maker = Callable[[ReportData], Chart | None]

SECTIONS: dict[str, dict[str, Maker]] = {
    "Hypotheses": {"graph": graph.graph, "movement": graph.movement},
    "Why": {
        "probabilities": comparison.probabilities,
        "structures": structures.structures,
        "boundary_map": structures.boundary_map,
        "evidence": comparison.evidence,
        "lead_by_year": comparison.lead_by_year,
        "lead_by_area": comparison.lead_by_area,
        "prior_sensitivity": comparison.prior_sensitivity,
    },
    "Power": {"power": comparison.power},
    "Robustness": {
        "winners": robustness.winners,
        "variant_changes": robustness.variant_changes,
        "variants": robustness.variants,
    },
    "Diagnostics": {
        "tested_residuals": diagnostics.tested_residuals,
        "step_ahead_residuals": diagnostics.step_ahead_residuals,
        "predictive_checks": diagnostics.predictive_checks,
        "sample_sizes": diagnostics.sample_sizes,
        "retrospective": diagnostics.retrospective,
        "hindcasts": diagnostics.hindcasts,
        "jitter": diagnostics.jitter,
        "profiles": diagnostics.profiles,
        "information": diagnostics.information,
    },
    "Advice": {
        "option_risks": advice.option_risks,
        "catch_options": advice.catch_options,
        "status": advice.status,
        "per_recruit": advice.per_recruit,
        "trade_off": projections.trade_off,
        "risk_and_catch": projections.risk_and_catch,
        "risk_by_part": projections.risk_by_part,
        "worst_risk": projections.worst_risk,
        "yearly_risk": projections.yearly_risk,
        "projected_biomass": projections.projected_biomass,
        "projected_catch": projections.projected_catch,
    },
    "Bias": {"survey_bias": bias.survey_bias},
    "Stock": {
        "spawning_biomass": stock.spawning_biomass,
        "biomass": stock.biomass,
        "recruitment": stock.recruitment,
        "fishing_mortality": stock.fishing_mortality,
        "harvest_rate": stock.harvest_rate,
        "depletion": stock.depletion,
    },
    "Biology": {
        "stock_recruit": recruits.stock_recruit,
        "year_classes": recruits.year_classes,
        "selectivity": curves.selectivity,
        "growth": curves.growth,
        "length_at_age": curves.length_at_age,
        "estimated_movement": graph.estimated_movement,
        "derived": estimates.derived,
    },
    "Fits": {
        "misfit": fits.misfit,
        "indices": fits.indices,
        "index_residuals": fits.index_residuals,
        "compositions": fits.compositions,
        "compositions_by_year": fits.compositions_by_year,
        "composition_residuals": fits.composition_residuals,
        "prevalence": fits.prevalence,
    },
    "Estimates": {
        "posteriors": estimates.posteriors,
        "yearly_parameters": estimates.yearly_parameters,
        "sampler": estimates.sampler,
        "chains": estimates.chains,
    },
}
QUESTIONS = {
    "Hypotheses": "What is assumed?",
    "Why": "Why is the leader ahead?",
    "Power": "Could data settle it?",
    "Robustness": "Do the assumptions matter?",
    "Diagnostics": "What did each check find?",
    "Advice": "What may be caught?",
    "Bias": "Where does the bias come from?",
    "Stock": "How has the stock changed?",
    "Biology": "How do the fish breed, grow and move?",
    "Fits": "Does it fit the data?",
    "Estimates": "How well is it estimated?",
}
"""What a reader opens each section to learn."""
MAKERS = {name: maker for makers in SECTIONS.values() for name, maker in makers.items()}


def chart_of(data: ReportData, name: str) -> Chart | None:
    with np.errstate(all="ignore"):
        chart = data.once(MAKERS[name])
    return chart if chart and chart.panels else None
