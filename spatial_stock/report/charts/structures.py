"""The kinds of stock structure, and where the boundaries lie."""

import pandas as pd

from spatial_stock.report.charts.maps import boundary_panel
from spatial_stock.report.charts.marks import Bar, bars
from spatial_stock.report.data.prose import chance_text
from spatial_stock.report.data.report_data import ReportData
from spatial_stock.report.render.chart import Chart, Pen
from spatial_stock.report.render.scales import Axis
from spatial_stock.results.wording import counted


def boundary_map(data: ReportData) -> Chart | None:
    if not (links := data.summary.get("boundary_map")) or data.result is None:
        return None
    hypothesis = data.result.hypothesis or data.hypotheses[0].hypothesis
    title = f"The {'approximate ' * data.approximate}probability of a boundary"
    panel = boundary_panel(title, hypothesis, links)
    priors = sorted({f"{link['prior_probability']:.2f}" for link in links})
    caption = (
        "A bar across a link is as heavy as the probability that a stock boundary lies between "
        f"those areas. Before the data, it was {' to '.join(sorted({priors[0], priors[-1]}))}."
    )
    return Chart("Where the boundaries lie", caption, data.table("boundary_map"), [panel])


def structures(data: ReportData) -> Chart | None:
    if not (kinds := data.summary.get("structures")):
        return None
    counts, pen = data.summary["stock_counts"], Pen("", "#5b6b7b")
    axis = Axis(f"{'Approximate' if data.approximate else 'Posterior'} probability", (0, 1))

    def bar(label: str, own: dict) -> Bar:
        return Bar(label, own["probability"], chance_text(own["probability"]), pen)

    panels = [
        bars("Kind of structure", axis, [bar(own["structure"], own) for own in kinds]),
        bars(
            "Number of stocks", axis, [bar(counted(own["stocks"], "stock"), own) for own in counts]
        ),
    ]
    caption = "Each kind adds up all its partitions of the areas into stocks."
    return Chart("The probability of each structure", caption, pd.DataFrame(kinds), panels)
