"""One hypothesis at its posterior draws, at one set of values, or at the middle of its priors."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from spatial_stock.arrays.thinning import thinned
from spatial_stock.hypothesis.expressions.frames import Frame
from spatial_stock.hypothesis.hypothesis import Hypothesis
from spatial_stock.management.operating_model.conditioning import Conditioning
from spatial_stock.management.reference_points.equilibrium import equilibrium_models
from spatial_stock.model.model import Model
from spatial_stock.observations.observation import LikelihoodComponent
from spatial_stock.report.render.chart import Pen
from spatial_stock.results.labelled import vectors_of
from spatial_stock.results.posterior import Posterior
from spatial_stock.results.result import Result

DRAWS = 200
"""What a result does not hold is worked out again at so many evenly spaced draws."""
QUANTILES = {"value": 0.5, "low": 0.05, "high": 0.95}
NORMAL_95 = 1.6448536269514722
_OUTPUTS = "recruits", "spawning_biomass", "biomass", "catch_biomass"


class HypothesisData:
    def __init__(
        self,
        pen: Pen,
        hypothesis: Hypothesis,
        result: Result | None = None,
        log_probability: float | None = None,
    ) -> None:
        self.name, self.pen = pen.label, pen
        self.hypothesis, self.space = hypothesis, hypothesis.space
        self.result, self.log_probability = result, log_probability
        self.has_values = result is not None and "values" in result.summary

    @cached_property
    def model(self) -> Model:
        return Model(self.hypothesis, fixed=self.result.fix if self.result else None)

    @cached_property
    def centre(self) -> np.ndarray:
        """`[free, 1]`: the posterior medians, the result's own values, or else the start."""
        if self.result is not None and self.has_values:
            return self.model.parameters.vector(self.result.summary["values"])[:, None]
        return self.model.target().start[:, None]

    @cached_property
    def all_draws(self) -> np.ndarray:
        if isinstance(self.result, Posterior) and len(self.centre):
            return vectors_of(self.result, self.model)
        return self.centre

    @cached_property
    def draws(self) -> np.ndarray:
        return thinned(self.all_draws, DRAWS)

    @property
    def sampled(self) -> bool:
        return self.draws.shape[1] > 1

    @property
    def by_node(self) -> dict[str, np.ndarray]:
        """Outputs as `[year, stock, area, draw]`, with 0 where a stock is absent."""
        return self._history[0]

    @property
    def predicted(self) -> dict[LikelihoodComponent, tuple[np.ndarray, np.ndarray]]:
        """The expected values and the residuals of each component of the observations."""
        return self._history[1]

    @property
    def fishing(self) -> list[np.ndarray]:
        """Fishing mortality `[year, draw]`: in all, and then by stock and by area if several."""
        return self._history[2]

    @cached_property
    def _history(self) -> tuple[dict[str, np.ndarray], dict[LikelihoodComponent, Any], list]:
        """One run serves all three."""
        frame = self.frame("year", "stock", "area")
        frame = frame.only(frame.node_group()[1] >= 0)
        outputs, components = self.hypothesis.biology.definitions(), self.model.components
        wanted = [outputs[name](None).bind(frame) for name in _OUTPUTS]
        for each in components:
            wanted += [each.likelihood.expected, each.likelihood.residuals]
        if self.has_values and self.space.fleets:
            rates = self.hypothesis.fishing_mortality(None)
            wanted += [rates.bind(part) for part in self._yearly_frames()]
        arrays = iter(self.model.evaluate_terms(wanted, self.draws))
        shape = (*frame.shape, self.draws.shape[1])
        by_node = {
            name: np.broadcast_to(np.where(frame.need[..., None], next(arrays), 0), shape)
            for name in _OUTPUTS
        }
        predicted = {component: (next(arrays), next(arrays)) for component in components}
        return by_node, predicted, list(arrays)

    def _yearly_frames(self) -> list[Frame]:
        space, years = self.space, self.frame("year")
        return [years] + [
            years.at(**{axis: at})
            for axis in ("stock", "area")
            for at in (space.coordinates(axis) if space.labels(axis)[1:] else ())
        ]

    @cached_property
    def unfished(self) -> np.ndarray:
        """Unfished spawning biomass `[stock, area, draw]`, as the reference points have it."""
        space = self.space
        conditioning = Conditioning(self.model, self.draws, space.years[-1] + 1, 3, "biomass")
        by_node = np.hstack(
            [batch.unfished.spawning for batch in equilibrium_models(conditioning)[1]]
        )
        found = np.zeros((len(space.stocks), len(space.areas), conditioning.count))
        np.add.at(found, (space.node_coordinates["stock"], space.node_coordinates["area"]), by_node)
        return found

    def frame(self, *axes: str) -> Frame:
        return self.model.base.laid_out(*({axis: self.space.coordinates(axis)} for axis in axes))

    def without_deviations(self, values: np.ndarray) -> np.ndarray:
        """The same values with every recruitment deviation at 0."""
        return np.where(self.are_deviations[:, None], 0.0, values)

    @cached_property
    def are_deviations(self) -> np.ndarray:
        yearly = self.hypothesis.equilibrium.base.zeroed or ()
        return np.array([n.split("[")[0] in yearly for n in self.model.parameters.names], bool)

    def unit(self, kind: str) -> str:
        return getattr(self.hypothesis.file.units, kind) or "the model's units"

    def saved(self, name: str) -> pd.DataFrame:
        """One of the result's tables of estimates, with `value`, `low` and `high`."""
        assert self.result is not None
        table = self.result.tables.get(name, pd.DataFrame({"value": []}))
        if "median" in table:
            return table.assign(value=table["median"], low=table["q05"], high=table["q95"])
        error = NORMAL_95 * table.get("standard_error", np.nan)
        return table.assign(low=table["value"] - error, high=table["value"] + error)


def spread(draws: np.ndarray) -> dict[str, np.ndarray]:
    """The median and the 90% interval along the last axis. One draw has no interval."""
    if draws.shape[-1] == 1:
        blank = np.full(draws.shape[:-1], np.nan)
        return {"value": draws[..., 0], "low": blank, "high": blank}
    return dict(zip(QUANTILES, np.quantile(draws, list(QUANTILES.values()), axis=-1), strict=True))


def joined(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, ignore_index=True) if len(tables) else pd.DataFrame()
