"""The sources of a survey's bias, and the prior that they make."""

import numpy as np
import pandas as pd

from spatial_stock.observations.survey_bias import ErrorSource
from spatial_stock.report.charts.marks import readings
from spatial_stock.report.data.fitted import joined
from spatial_stock.report.data.report_data import ReportData
from spatial_stock.report.render.chart import Chart, Line, Panel, Pen, Shape
from spatial_stock.report.render.scales import Axis
from spatial_stock.report.render.style import HYPOTHESIS_COLOURS

_DRAWS = 50_000
_SIMULATED = Pen("simulated errors", HYPOTHESIS_COLOURS[0])


def survey_bias(data: ReportData) -> Chart | None:
    if data.result is None or data.table("errors").empty:
        return None
    summary, random = data.result.summary, np.random.default_rng(0)
    sources = [ErrorSource(**each) for each in summary["errors"]]
    factors = [source.quantile(random.random(_DRAWS)) for source in sources]
    logs = {
        nature: sum(
            (-np.log(f) for s, f in zip(sources, factors, strict=True) if s.nature == nature),
            np.zeros(_DRAWS),
        )
        for nature in ("constant", "variable")
    }
    log_bias = Axis("Log of the bias")
    samples = [("All errors", Axis("Bias (survey / truth)"), np.exp(sum(logs.values())))]
    samples += [(f"{nature.capitalize()} errors", log_bias, own) for nature, own in logs.items()]
    samples += [
        (s.error, Axis("Correction factor"), f) for s, f in zip(sources, factors, strict=True)
    ]
    tables, panels = [], []
    for title, axis, draws in (each for each in samples if np.ptp(each[2]) > 0):
        heights, edges = np.histogram(draws, 40, density=True)
        outline = Shape(np.repeat(edges, 2), np.r_[0, np.repeat(heights, 2), 0], _SIMULATED, 0.45)
        panels.append(panel := Panel(title, axis, Axis("Density (per unit)", (0,)), [outline]))
        panel.marks.append(readings((edges[1:] + edges[:-1]) / 2, heights, _SIMULATED))
        if axis is log_bias:
            deviates = (edges - np.median(draws)) / draws.std()
            normal = np.exp(-(deviates**2) / 2) / (draws.std() * np.sqrt(2 * np.pi))
            panel.marks.append(Line(edges, normal, Pen("normal approximation")))
        bins = {"from": edges[:-1], "to": edges[1:], "density": heights}
        tables.append(pd.DataFrame({"error": title} | bins))
    caption = f"From {_DRAWS:,} new draws of each source of error."
    return Chart("The survey's bias", caption, joined(tables), panels)
