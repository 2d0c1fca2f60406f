"""A model at one set of values: its densities, its tables, and what is amiss there."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from spatial_stock.arrays.terms import Source, Term
from spatial_stock.dynamics.fishing import shortfall
from spatial_stock.faults import InputError, refusal
from spatial_stock.hypothesis.hypothesis import Hypothesis
from spatial_stock.model.build.outputs import OutputRequest
from spatial_stock.model.density import LogPosterior
from spatial_stock.observations.observation import LikelihoodComponent
from spatial_stock.observations.rows import AXES

if TYPE_CHECKING:
    import pandas as pd

_NOTICEABLE = 1e-9


class Evaluation:
    def __init__(
        self,
        hypothesis: Hypothesis,
        components: list[LikelihoodComponent],
        posterior: LogPosterior,
        data: Any,
        vector: np.ndarray,
    ) -> None:
        self._hypothesis, self._components, space = hypothesis, components, hypothesis.space
        axes, steps = tuple(space.node_coordinates), space.labels("step")
        self._numbers = [OutputRequest("numbers", axes, True, step) for step in steps]
        self._catch = [
            [OutputRequest("catch", axes, True, step, fleet) for step in steps]
            for fleet in range(len(space.fleets))
        ]
        self._landed = {
            self._catch[fleet.index][at]: fleet.landed
            for at, step in enumerate(posterior.engine.year.steps)
            for fleet in step.mortality.fleets
            if fleet.landed is not None
        }
        shortfalls = [
            OutputRequest("shortfall", ("area",), False, number, fleet.index)
            for number, step in enumerate(posterior.engine.year.steps, 1)
            for fleet in step.mortality.fleets
        ]
        also = [*self._numbers, *(request for row in self._catch for request in row), *shortfalls]
        # A source with no weight is no part of the posterior, and still has predictions.
        wanted = [*posterior.terms, *(each.likelihood.log_density for each in components)]
        with np.errstate(all="ignore"):
            self._run = run = posterior.run(vector[:, None], data, wanted, also)
            faults = [each.fault_at(run.evaluate) for each in posterior.constraints]
            if any(faults):
                raise InputError(*filter(None, faults))
            self.log_likelihood = {n: self(t).item() for n, t in posterior.log_likelihoods.items()}
            self.log_prior: float = self(posterior.log_prior).item()
        self.log_penalty = float(run.log_penalty[0]) + 0.0
        if not np.isfinite(self._output(self._numbers[-1])).all():
            raise refusal(
                hypothesis.file.place("stocks"),
                "at these values the numbers of fish are undefined or infinite. Look for an "
                "expression that is, or for a start that has no equilibrium, as when a plus "
                "group has no mortality.",
            )
        self.log_posterior = self.log_prior + sum(self.log_likelihood.values()) + self.log_penalty
        self.warnings = [
            *self._shortfalls(shortfalls),
            *self._warnings_of_start(),
            *self._undefined(),
        ]

    def __call__(self, term: Term) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.asarray(self._run.evaluate(term))[..., 0]

    def by_row(self, component: LikelihoodComponent, term: Term) -> np.ndarray:
        return np.broadcast_to(self(term), len(component.rows))

    def _output(self, request: OutputRequest) -> np.ndarray:
        return self(Source(request, (1, 1, 1)))

    def _shortfalls(self, shortfalls: list[OutputRequest]) -> list[str]:
        space, cells = self._hypothesis.space, []
        for request in shortfalls:
            shares = self._output(request)[:, :, 0]
            for year, area in np.argwhere(shares > _NOTICEABLE):
                where = f"{space.years[year]}, step {request.step}, {space.areas[area]}"
                cells.append(
                    (shares[year, area], f"{space.label('fleet', request.fleet)} in {where}")
                )
        if not cells:
            return []
        worst = "; ".join(f"{text} ({share:.2%} short)" for share, text in sorted(cells)[::-1][:5])
        return [
            f"The catch could not all be taken in {len(cells):,} cell(s), where there were too "
            f"few fish for the harvest cap. The log penalty is {self.log_penalty:.4g}. "
            f"The worst: {worst}."
        ]

    def _warnings_of_start(self) -> list[str]:
        found, stocks = [], np.array(self._hypothesis.space.stocks)
        for equilibrium in self._run.equilibria:
            worst = max((shortfall(removal).max() for removal in equilibrium.removals), default=0)
            if worst > _NOTICEABLE:
                found.append(
                    "The equilibrium catch of the start cannot be sustained: the harvest cap "
                    f"leaves it up to {worst:.2%} short, which adds to the log penalty."
                )
            for name in stocks[equilibrium.collapsed.ravel()]:
                found.append(f"At the start {name} cannot replace itself, so it begins collapsed.")
        return found

    def _undefined(self) -> list[str]:
        densities = {"the prior": self.log_prior, **self.log_likelihood}
        return [
            f"At these values the log density of {name} is {value}."
            for name, value in densities.items()
            if not np.isfinite(value)
        ]

    def tables(self) -> dict[str, pd.DataFrame]:
        import pandas as pd

        fleets = self._hypothesis.space.fleets
        numbers = self._by_node(self._numbers)
        caught = [
            self._by_node(row).assign(fleet=f) for f, row in zip(fleets, self._catch, strict=True)
        ]
        catch = pd.concat(caught or [numbers[:0].assign(fleet="")], ignore_index=True)
        catch = catch[[*numbers.columns[:-1], "fleet", "numbers"]]
        return {"numbers": numbers, "catch": catch, "observations": self._observations()}

    def _by_node(self, by_step: list[OutputRequest]) -> pd.DataFrame:
        import pandas as pd

        hypothesis = self._hypothesis
        space = hypothesis.space
        groups = space.node_groups(by_step[0].axes)[0]
        shares = {request: self(term) for request, term in self._landed.items()}
        values = np.stack([self._output(r)[:, groups] * shares.get(r, 1.0) for r in by_step], 1)
        modelled = np.array(space.ages) <= hypothesis.history.oldest[:, None, None, None]
        year, step, node, age = cells = np.nonzero(np.broadcast_to(modelled, values.shape))
        columns = {"year": year + space.years[0], "step": step + 1}
        for axis, coordinates in space.node_coordinates.items():
            columns[axis] = np.array(space.labels(axis), object)[coordinates[node]]
        return pd.DataFrame({**columns, "age": age + space.ages[0], "numbers": values[cells]})

    def _observations(self) -> pd.DataFrame:
        import pandas as pd

        factor = "catchability_factor"
        measures = ["observed", "predicted", "residual", "log_likelihood"]
        frames = []
        for component in self._components:
            rows, likelihood = component.rows, component.likelihood
            columns: dict[str, Any] = {axis: rows.labels(axis) for axis in rows.keys}
            found = (likelihood.expected, likelihood.residuals, component.log_likelihoods)
            arrays = [self.by_row(component, term) for term in found]
            columns.update(zip(measures, [likelihood.shown(rows.values), *arrays], strict=True))
            columns.update(observation=component.observation, likelihood=component.name)
            if solved := likelihood.catchability:
                columns[factor] = np.exp(self.by_row(component, solved.factor.mean))
            frames.append(pd.DataFrame(columns))
        measures += [factor] * any(factor in frame for frame in frames)
        keys = [axis for axis in AXES if axis == "year" or any(axis in frame for frame in frames)]
        names = ["observation", "likelihood", *keys, *measures]
        table = (
            pd.concat(frames, ignore_index=True)[names] if frames else pd.DataFrame(columns=names)
        )
        return table.astype({"year": int})
