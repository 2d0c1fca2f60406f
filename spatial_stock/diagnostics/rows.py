"""The labels by which the diagnostics group the rows of an observation."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy import special

from spatial_stock.observations.observation import LikelihoodComponent
from spatial_stock.observations.rows import AXES

_TAIL = 1e-12


def labelled_rows(component: LikelihoodComponent) -> pd.DataFrame:
    """Each row's `series` is what it shares with other years; its `source` is the survey's name."""
    name, rows, likelihood = component.observation, component.rows, component.likelihood
    over = likelihood.bin_axes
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
            "series": named(axis for axis in labels if axis not in ("year", *over)),
            "year": np.array(labels["year"], int),
            "bin": [", ".join(own) for own in zip(*(labels[a] for a in over), strict=True)] or "",
        }
    )


def randomised(table: pd.DataFrame, random: np.random.Generator) -> pd.Series:
    """Quantile residuals, from the chances `below` and `upto`. They are normal for any counts.

    The series are dealt their random numbers in the order of their figures, and not of their
    names. Within a series the rows go by year, and then as they stand.
    """
    below, upto, years = (table[key].to_numpy() for key in ("below", "upto", "year"))
    series = [
        rows[years[rows].argsort(kind="stable")]
        for rows in table.groupby("series").indices.values()
    ]
    series.sort(key=lambda rows: np.nan_to_num(np.c_[years[rows], upto[rows].round(4)]).tolist())
    uniforms = np.empty(len(table))
    uniforms[np.concatenate([np.zeros(0, int), *series])] = random.random(len(table))
    shares = (below + (upto - below) * uniforms).clip(_TAIL, 1 - _TAIL)
    return pd.Series(special.ndtri(shares), table.index)
