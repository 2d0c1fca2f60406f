"""A posterior: its draws, in the netCDF layout that ArviZ opens, and its evidence."""

from __future__ import annotations

import io
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from spatial_stock.results.result import Result
from spatial_stock.results.stored_draws import DecodedOnUse, StoredDraws
from spatial_stock.results.wording import error_text, number_text

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd
    import xarray as xr

DRAWS = "posterior.nc"


@dataclass(eq=False, repr=False, kw_only=True)
class Posterior(Result):
    """Draws from the posterior of one hypothesis."""

    draws: xr.DataTree = cast("xr.DataTree", DecodedOnUse())  # noqa: RUF009
    """The groups of `posterior.nc`, such as `posterior`, `derived` and `log_likelihood`."""

    @property
    def values(self) -> dict[str, Any]:
        """The posterior medians, as in a values file."""
        return self.summary["values"]

    @property
    def log_evidence(self) -> float | None:
        """None where the prior is improper."""
        return self.summary["log_evidence"]

    @property
    def table(self) -> pd.DataFrame:
        """The mean, sd and quantiles of each estimated parameter."""
        return self.tables["parameters"]

    def _write(self, folder: Path) -> None:
        super()._write(folder)
        if isinstance(stored := vars(self)["draws"], StoredDraws):
            (folder / DRAWS).write_bytes(stored.image)
            return
        # In memory first: HDF5 cannot recover from a write that fails, and crashes the process.
        image = io.BytesIO()
        self.draws.to_netcdf(image, engine="h5netcdf")
        (folder / DRAWS).write_bytes(image.getvalue())

    def _headline(self) -> list[str]:
        summary = self.summary
        evidence, error = (summary[key] for key in ("log_evidence", "log_evidence_se"))
        return [
            f"{summary['method'].upper()}: {summary['draws']:,} draws, worth "
            f"{number_text(summary['effective_draws'], ',.0f')} independent ones",
            f"Log evidence: {number_text(evidence, '.3f')} +/- {error_text(error, 3)}",
        ]


def parameter_draws(posterior: Posterior) -> dict[str, np.ndarray]:
    """The variables and coordinates of the group `posterior`, without decoding the other groups."""
    if isinstance(draws := vars(posterior)["draws"], StoredDraws):
        return draws.parameters
    return {name: each.to_numpy() for name, each in draws["posterior"].variables.items()}


def draws_of(posterior: Posterior, group: str, name: str) -> np.ndarray:
    """One variable, `[chain, draw, ...]`, without decoding the others."""
    if isinstance(draws := vars(posterior)["draws"], StoredDraws):
        return draws.variable(group, name)
    return draws[group][name].to_numpy()
