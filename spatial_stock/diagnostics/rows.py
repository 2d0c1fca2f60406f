"""The labels by which the diagnostics group the rows of an observation."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from spatial_stock.observations.observation import LikelihoodComponent
from spatial_stock.observations.rows import AXES


def labelled_rows(component: LikelihoodComponent) -> pd.DataFrame:
    """Each row's `series` is what it shares with other years; its `source` is the survey's name."""
    name, rows, likelihood = component.observation, component.rows, component.likelihood
    over = likelihood.settings.over if likelihood.composition else None
    labels = {axis: rows.labels(axis) for axis in AXES if axis in rows.keys}

    def named(axes: Iterable[str]) -> list[str]:
        columns = [
            [f"{axis} {x}" if axis in ("step", "age", "length") else x for x in labels[axis]]
            for axis in axes
        ]
        return [", ".join(words) for words in zip([name] * len(rows), *columns, strict=True)]

    return pd.DataFrame(
        {
            "observation": name,
            "source": named({"survey"} & labels.keys()),
            "series": named(axis for axis in labels if axis not in ("year", over)),
            "year": np.array(labels["year"], int),
            "bin": labels[over] if over else "",
        }
    )
