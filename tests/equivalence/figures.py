"""What the commands say of a written model, in the names and units of the original."""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

import spatial_stock as ss
from spatial_stock.commands.inputs import prepare
from spatial_stock.diagnostics import DIAGNOSTICS
from spatial_stock.fitting.fitted import FittedModel
from spatial_stock.hypothesis.loading import load
from spatial_stock.management.operating_model.streams import RandomStreams
from tests.equivalence.writing import Written

Figures = dict[str, pd.Series]

PROJECTION = {"years": 4, "runs": 4, "unit": "biomass"}
RESIDUALS = {
    "residuals": ("residuals", "residual"),
    "compositions": ("composition_residuals", "residual"),
    "sample-sizes": ("sample_sizes", "stated"),
}
_IN_BIOMASS = [
    *("unfished_spawning_biomass", "unfished_biomass", "msy", "spawning_biomass_at_msy"),
    *("catch_at_total_msy", "spawning_biomass_at_total_msy", "mean_catch", "mean_bycatch"),
]


@dataclass
class Reading:
    """How to turn the figures of a rewritten model back into those of the original."""

    labels: dict[str, dict] = field(default_factory=dict)
    """For an axis, the original's label for each new one. Fish that share a label are added."""
    moments: dict[int, int] | None = None
    """The original's step for each new step that begins at the same moment."""
    parts: dict[str, str | None] = field(default_factory=dict)
    """The same for the parts of advice. One that only one of the two models has is None."""
    weight: float = 1.0
    numbers: float = 1.0
    later: int = 0

    def relabelled(self, table: pd.DataFrame) -> pd.DataFrame:
        table = table.copy()
        for axis, labels in (self.labels | {"part": self.parts}).items():
            if axis in table:
                table[axis] = [labels.get(label, label) for label in table[axis]]
        return table.assign(year=table["year"] - self.later) if "year" in table else table

    def unit_of(self, names: pd.Series) -> pd.Series:
        units = dict.fromkeys(_IN_BIOMASS, self.weight * self.numbers)
        return names.map(units | {"spawners_per_recruit": self.weight}).fillna(1.0)


class _AtValues(FittedModel):
    """Stands for a fit whose mode is at the given values, since a fit takes seconds to compile."""

    def __init__(self, model, values) -> None:
        self.model, self.seed = model, 1
        self.evaluation = model.evaluate(model.parameters.vector(values))


def _alike_in_every_stream(self: RandomStreams, *shape: int) -> np.ndarray:
    return np.broadcast_to(np.sin(1.0 + np.array(self.runs)), (*shape, len(self.runs))).copy()


def figures_of(model: Written, reading: Reading) -> Figures:
    """A projected run meets the same noise, whatever a rewriting calls its random streams."""
    one_stream = mock.patch.object(RandomStreams, "normal", _alike_in_every_stream)
    with tempfile.TemporaryDirectory() as folder, one_stream:
        hypothesis, fix = load(model.save(Path(folder))), model.fixed or None
        run = ss.run(hypothesis, model.values, fix=fix)
        simulated = ss.simulate(hypothesis, model.values, fix=fix)
        catches = [0.0, model.fishery.quota]
        return {
            **_history(run, reading),
            **reference_points(ss.reference_points(run).tables, reading),
            **projections(ss.project(run, catch=catches, **PROJECTION).tables, reading),
            "simulate": _simulated(simulated.hypothesis, model, reading),
            **_residuals(_AtValues(prepare(hypothesis, fix=fix).model, model.values)),
        }


def _history(run, reading: Reading) -> Figures:
    keys, numbers = ["year", "step", "stock", "area", "age"], run.tables["numbers"]
    present = reading.relabelled(numbers)
    if reading.moments is not None:
        present["step"] = numbers["step"].map(reading.moments)
    caught = reading.relabelled(run.tables["catch"]).groupby([*keys, "fleet"])["numbers"].sum()
    spawning = pd.Series(run.summary["spawning_biomass"]).reset_index(drop=True)
    rows = run.tables["observations"].groupby("observation").size()
    # The density of an observation is per unit of it.
    jacobian = rows * np.log(pd.Series(_units(reading)))
    return {
        "run: numbers": present.dropna(subset="step")
        .astype({"step": int})
        .groupby(keys)["numbers"]
        .sum()
        / reading.numbers,
        "run: catch": caught[caught > 0] / reading.numbers,
        "run: spawning biomass": spawning / (reading.weight * reading.numbers),
        "run: likelihood": pd.Series(run.summary["log_likelihood"]) + jacobian,
    }


def _units(reading: Reading) -> dict[str, float]:
    indices = {"acoustic": reading.weight * reading.numbers, "bottom": reading.numbers}
    return indices | {"otoliths": 1.0, "market": 1.0}


def reference_points(tables, reading: Reading) -> Figures:
    table = reading.relabelled(tables["reference_points"]).dropna(subset="part")
    table["median"] /= reading.unit_of(table["quantity"])
    return {"reference-points": table.set_index(["part", "quantity"])["median"]}


def projections(tables, reading: Reading) -> Figures:
    paths, scores = (
        reading.relabelled(tables[name])
        .dropna(subset="part")
        .assign(fished=lambda table: table["procedure"] != "catch 0")
        for name in ("trajectories", "statistics")
    )
    scores["value"] /= reading.unit_of(scores["statistic"])
    paths = paths.set_index(["fished", "part", "quantity", "year"])[["mean", "q05", "q95"]].stack()
    paths /= reading.weight * reading.numbers
    scores = scores.set_index(["fished", "part", "statistic"])["value"]
    return {
        "project: no catch": paths[False],
        "project: trajectories": paths[True],
        "project: statistics": scores,
    }


def _simulated(hypothesis, model: Written, reading: Reading) -> pd.Series:
    drawn = {}
    for survey in model.fishery.surveys:
        view = hypothesis.observed[survey.name]
        values = view.table.values.reshape(survey.values.shape)
        if survey.likelihood == "multinomial":
            values = values / values.sum(1, keepdims=True)
        drawn[survey.name] = pd.Series(values.ravel() / _units(reading)[survey.name])
    return pd.concat(drawn)


def _residuals(fitted: FittedModel) -> Figures:
    found = {each.name: each.run(fitted, None) for each in DIAGNOSTICS if each.name in RESIDUALS}
    return residuals({name: t for each in found.values() for name, t in each.tables.items()})


def residuals(tables) -> Figures:
    return {f"diagnose: {name}": tables[name][column] for name, column in RESIDUALS.values()}


def differences(original: Figures, rewritten: Figures, rtol: float = 1e-5) -> Iterator[str]:
    """The worst difference in each set of figures. MSY is found by a search, hence `rtol`."""
    for name, expected in original.items():
        found = rewritten[name]
        assert expected.notna().any(), f"{name} has no figures"
        if odd := set(expected.index) ^ set(found.index):
            yield f"{name}: only one of the two has {min(odd)}"
            continue
        found = found.reindex(expected.index)
        wrong = ~np.isclose(found, expected, rtol=rtol, atol=1e-7, equal_nan=True)
        if wrong.any():
            worst = (abs(found - expected) / (abs(expected) + 1e-7)).fillna(np.inf)[wrong].idxmax()
            yield (
                f"{name}: {wrong.sum()} of {len(wrong)} differ, as {worst} "
                f"is {found[worst]:.7g} for {expected[worst]:.7g}"
            )
