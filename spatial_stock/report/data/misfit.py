"""How large the residuals are, for each source of data in each area."""

import numpy as np
import pandas as pd
from scipy.special import chdtri

from spatial_stock.report.data.predictions import residuals_by_area
from spatial_stock.report.data.report_data import ReportData

_LEVEL = 0.001
_LEAST_MARKED = 1.25
RULE = (
    f"Misfit is the root mean square of the standardised residuals, about 1 if the model is right. "
    f"It is marked if it is over {_LEAST_MARKED}, and larger than chance would give once in "
    f"{1 / _LEVEL:,.0f} times."
)


def misfits(data: ReportData) -> pd.DataFrame:
    """A row for each hypothesis, observation and area. Areas surveyed together make one."""
    keys, rows = ["hypothesis", "observation", "area"], residuals_by_area(data)
    if rows.empty:
        return pd.DataFrame(columns=[*keys, "rows", "misfit", "marked"]).astype({"marked": bool})
    squares = rows.assign(square=rows["residual"] ** 2).groupby(keys, sort=False)["square"]
    table = pd.DataFrame({"rows": squares.size(), "misfit": squares.mean() ** 0.5}).reset_index()
    by_chance = np.sqrt(chdtri(table["rows"], _LEVEL) / table["rows"])
    return table.assign(marked=table["misfit"] > np.maximum(by_chance, _LEAST_MARKED))
