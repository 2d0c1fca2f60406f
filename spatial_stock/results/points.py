"""Results that describe a hypothesis at one set of values, or at none."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from spatial_stock.hypothesis.priors.values import cell_names as names_of
from spatial_stock.results.result import Result
from spatial_stock.results.wording import counted, number_text
from spatial_stock.tables.writer import cell_names

if TYPE_CHECKING:
    import pandas as pd

_UNRESOLVED = 1e-6
"""In standard errors: a mode is not located more closely than this."""


class Check(Result):
    """A valid hypothesis, described."""

    @property
    def table(self) -> pd.DataFrame:
        """The rows read and used of each of its tables."""
        import pandas as pd

        return pd.DataFrame(self.summary["tables"], columns=["name", "rows_read", "rows_used"])

    def _headline(self) -> list[str]:
        sizes = [
            counted(len(self.summary["stocks"]), "stock"),
            counted(len(self.summary["areas"]), "area"),
            counted(self.summary["estimated"], "estimated parameter"),
            counted(len(self.summary["tables"]), "table"),
        ]
        return [", ".join(sizes)]


class Run(Result):
    """The dynamics and the likelihood at given values."""

    @property
    def values(self) -> dict[str, Any]:
        """The parameters, as in a values file."""
        return self.summary["values"]

    @property
    def log_likelihood(self) -> dict[str, float]:
        """By the name of the observations."""
        return {name: _log(value) for name, value in self.summary["log_likelihood"].items()}

    @property
    def log_posterior(self) -> float:
        return _log(self.summary["log_posterior"])

    @property
    def table(self) -> pd.DataFrame:
        """The estimated parameters, one to a row."""
        return self.tables["parameters"]

    def _headline(self) -> list[str]:
        terms = {"log posterior": self.log_posterior}
        terms |= {f"log likelihood of {name}": term for name, term in self.log_likelihood.items()}
        return [f"{name}: {number_text(term, '.3f')}" for name, term in terms.items()]


class Fit(Run):
    """The posterior mode."""

    @property
    def standard_errors(self) -> dict[str, Any]:
        """Laid out like `values`. None for a parameter that is on a bound, or flat."""
        return self.summary["standard_errors"]

    @property
    def converged(self) -> bool:
        """Whether the search reached a mode. If not, `failed_checks` says so too."""
        return self.summary["converged"]


def modes_as_shown(result: Fit) -> pd.DataFrame:
    """Its table, for people. The search stops a hair short of a bound, or of a mode of 0."""
    assert result.hypothesis is not None
    prior, table = result.hypothesis.prior, result.table
    names = (n for p in result.hypothesis.parameters if p.value is None for n in names_of(p.cells))
    bounds = dict(zip(names, zip(prior.lower, prior.upper, strict=True), strict=True))
    on_bounds = {name: bounds[name] for name in result.summary["on_bounds"]}
    shown = []
    for name, (value, error) in zip(
        cell_names(table, "value"), table[["value", "standard_error"]].to_numpy(), strict=True
    ):
        if name in on_bounds:
            lower, upper = on_bounds[name]
            value = lower if value - lower < upper - value else upper
        shown.append(0.0 if abs(value) < _UNRESOLVED * error else value)
    return table.assign(value=shown)


def _log(value: float | None) -> float:
    """JSON holds the log of a density of zero as null."""
    return -math.inf if value is None else value
