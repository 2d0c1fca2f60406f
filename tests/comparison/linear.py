"""Hypotheses whose log index is linear in normal parameters, so that all has a closed form.

They go through the package's own verdict, but with exact draws and evidence in place of a sampler.
"""

from typing import NamedTuple

import numpy as np
from scipy import stats

from spatial_stock.comparison.fit_checks import Copies
from spatial_stock.comparison.judgement import examined, judged
from spatial_stock.comparison.pointwise import pointwise
from spatial_stock.fitting.replicates import replicates
from spatial_stock.results.pointwise import COPIES
from tests.building import POND, model_of

FIRST = 2001


def times(count):
    """From -1 to 1."""
    return np.linspace(-1, 1, count) if count > 1 else np.zeros(1)


class Linear(NamedTuple):
    """log index = level + (trend + slope) * time + deviation, where `trend` is given.

    Each of the others has a normal prior about 0, and is left out if its sd is 0.
    """

    trend: float = 0.0
    level: float = 1.0
    slope: float = 0.0
    deviation: float = 0.0

    def text(self, count, sd):
        sds = {name: getattr(self, name) for name in ("level", "slope", "deviation")}
        entries = {n: f'prior: "normal(0, {s})"' if s else "value: 0" for n, s in sds.items()}
        entries["deviation"] += ", by: [year]" * bool(self.deviation)
        time = f"(year - {FIRST + (count - 1) / 2}) / {max(count - 1, 1) / 2}"
        return POND.replace("2001-2004", f"{FIRST}-{FIRST + max(count - 1, 1)}") + (
            "parameters:\n"
            + "".join(f"  {name}: {{{entry}}}\n" for name, entry in entries.items())
            + f"observations:\n  nets:\n    table: nets.csv\n    sd: {sd}\n"
            + f"    of: exp(level + (slope + {self.trend}) * {time} + deviation)\n"
        )

    def model(self, logs, sd):
        return model_of(base=self.text(logs.size, sd), nets=table_of(logs))

    def design(self, count):
        """`[year, parameter]`, and each parameter's prior sd."""
        parts = np.ones((count, 1)), times(count)[:, None], np.eye(count)
        kept = [(part, sd) for part, sd in zip(parts, self[1:], strict=True) if sd]
        sds = np.array([sd for part, sd in kept for _ in part.T])
        return np.hstack([np.empty((count, 0)), *(part for part, _ in kept)]), sds

    def log_evidence(self, logs, sd, rows=slice(None)):
        """Of the chosen rows, in which a year may come more than once."""
        design, sds = self.design(logs.size)
        design, errors = design[rows], (logs - self.trend * times(logs.size))[rows]
        covariance = design * sds**2 @ design.T + sd**2 * np.eye(errors.size)
        return stats.multivariate_normal(cov=covariance).logpdf(errors) - logs[rows].sum()

    def left_out(self, logs, sd):
        """The log density of each year, given all the others."""
        others = (np.arange(logs.size) != year for year in range(logs.size))
        whole = self.log_evidence(logs, sd)
        return np.array([whole - self.log_evidence(logs, sd, rows) for rows in others])

    def draws(self, logs, sd, random, count):
        design, sds = self.design(logs.size)
        covariance = np.linalg.inv(np.diag(sds**-2.0) + design.T @ design / sd**2)
        mean = covariance @ design.T @ (logs - self.trend * times(logs.size)) / sd**2
        return mean[:, None] + np.linalg.cholesky(covariance) @ random.normal(
            size=(sds.size, count)
        )


def table_of(logs):
    rows = (f"{FIRST + at},{value!r}\n" for at, value in enumerate(np.exp(logs).tolist()))
    return "".join(["# simulated data\nyear,index\n", *rows])


def written(folder, logs, sd, **rivals):
    """The path of a file for each."""
    (folder / "nets.csv").write_text(table_of(logs))
    for name, each in rivals.items():
        (folder / f"{name}.yaml").write_text(each.text(logs.size, sd))
    return [folder / f"{name}.yaml" for name in rivals]


def judgement_of(rivals, logs, sd, seed=1, draws=COPIES):
    random, entries, looks = np.random.default_rng([seed, 1]), [], []
    for at, each in enumerate(rivals):
        model, values = each.model(logs, sd), each.draws(logs, sd, random, draws)
        few = values[:, :COPIES]
        copies = Copies(few, replicates(model, model.components, few, random))
        looks.append(examined(model, pointwise(model, values), copies, seed))
        entries.append(
            {
                "name": str(at),
                "log_evidence": each.log_evidence(logs, sd),
                "log_evidence_se": 0.0,
                "prior_probability": 1 / len(rivals),
                "failed_checks": [],
            }
        )
    return judged(entries, looks, seed)
