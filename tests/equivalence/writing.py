"""A fishery as a hypothesis file with its tables, written in one plain way."""

import itertools
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from spatial_stock.hypothesis.files.documents import to_yaml
from tests.equivalence.fisheries import Fishery, Fleet, Stock, Survey

CURVES = {
    "beverton_holt": "beverton_holt(spawning_biomass, {most}, {scale})",
    "hockey_stick": "hockey_stick(spawning_biomass, {most}, {scale})",
    "ricker": "ricker(spawning_biomass, 2.5 * {most} / {scale}, 1 / {scale})",
}


@dataclass
class Written:
    fishery: Fishery
    document: dict = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    values: dict = field(default_factory=dict)
    fixed: dict = field(default_factory=dict)

    def table(self, name: str, array, **axes) -> str:
        """Add a tidy table, and give its file name."""
        table = pd.DataFrame(list(itertools.product(*axes.values())), columns=list(axes))
        shape = [len(labels) for labels in axes.values()]
        self.tables[f"{name}.csv"] = table.assign(value=np.broadcast_to(array, shape).ravel())
        return f"{name}.csv"

    def parameter(self, name: str, prior: str, array, **axes) -> str:
        """Add an estimated parameter with its values, and give its name."""
        by = {"by": list(axes)} if axes else {}
        self.document["parameters"][name] = {"prior": prior, **by}
        self.values[name] = nested(array, *axes.values())
        return name

    def axes(self, *names: str) -> dict[str, list]:
        fishery = self.fishery
        labels = {
            "year": fishery.years.tolist(),
            "step": list(range(1, len(fishery.steps) + 1)),
            "area": fishery.areas,
            "age": fishery.ages.tolist(),
        }
        return {name: labels[name] for name in names}

    def save(self, folder: Path, name: str = "stock") -> Path:
        folder.mkdir(parents=True, exist_ok=True)
        for file, table in self.tables.items():
            if file.endswith(".xlsx"):
                table.to_excel(folder / file, index=False)
            else:
                table.to_csv(folder / file, index=False)
        (folder / f"{name}.yaml").write_text(to_yaml(self.document), encoding="utf-8")
        return folder / f"{name}.yaml"


def nested(array, *labels):
    if not labels:
        return float(array)
    return {key: nested(part, *labels[1:]) for key, part in zip(labels[0], array, strict=True)}


def written(fishery: Fishery) -> Written:
    model = Written(fishery)
    years, ages = fishery.years, fishery.ages
    model.document |= {
        "format": 1,
        "years": f"{years[0]}-{years[-1]}",
        "ages": f"{ages[0]}-{ages[-1]}{'+' * fishery.plus_group}",
        "steps": fishery.steps,
        "areas": fishery.areas,
        "parameters": {},
        "quantities": {},
        "natural_mortality": _biology(model, "mortality", fishery.mortality),
        "weight": _biology(model, "weight", fishery.weight),
        "maturity": model.table("maturity", fishery.maturity, **model.axes("age")),
        "spawning_step": fishery.spawning_step,
        "spawning_time": fishery.spawning_time,
    }
    model.document["stocks"] = {
        each.name: _stock(model, each, i) for i, each in enumerate(fishery.stocks)
    }
    model.document["movement"] = [
        {
            "from": edge.origin,
            "to": edge.destination,
            "steps": edge.step,
            "ages": f"{edge.youngest}+",
            "share": edge.share,
        }
        for edge in fishery.edges
    ]
    model.document["fleets"] = {
        each.name: _fleet(model, each, i) for i, each in enumerate(fishery.fleets)
    }
    model.document["observations"] = {each.name: _survey(model, each) for each in fishery.surveys}
    return model


def _biology(model: Written, name: str, array: np.ndarray) -> str:
    if (array == array[0]).all():
        return model.table(name, array[0], **model.axes("age"))
    return model.table(name, array, **model.axes("year", "age"))


def _stock(model: Written, stock: Stock, number: int) -> dict:
    fishery, split = model.fishery, nested(stock.split, model.fishery.areas)
    prior = f"normal(0, {stock.sigma})"
    recruitment = {
        "mean": CURVES[stock.curve].format(most=stock.most, scale=stock.scale),
        "deviation": model.parameter(
            stock.parameter, prior, stock.deviations, **model.axes("year")
        ),
        "split": {"area": split},
        "step": stock.step,
    }
    if fishery.bias_corrected:
        recruitment["bias_correction"] = True
    if fishery.lag != fishery.ages[0]:
        recruitment["lag"] = fishery.lag
    start: object = "equilibrium"
    if fishery.start == "numbers":
        numbers = np.outer(stock.split, stock.start)
        start = {"numbers": model.table(f"start_{number}", numbers, **model.axes("area", "age"))}
    elif fishery.start == "catch":
        fleet = max((f for f in fishery.fleets if f.given == "catch"), key=lambda f: f.timing)
        catch = nested(fishery.start_catch * stock.split, fishery.areas)
        start = {"catch": {"area": catch}, "fleet": fleet.name}
    return {"areas": fishery.areas, "recruitment": recruitment, "start": start}


def _fleet(model: Written, fleet: Fleet, number: int) -> dict:
    return {
        fleet.given: model.table(
            f"fleet_{number}", fleet.amounts, **model.axes("year", "step", "area")
        ),
        "timing": fleet.timing,
        "unit": fleet.unit,
        "selectivity": model.table(f"selectivity_{number}", fleet.selectivity, **model.axes("age")),
        **({} if fleet.heavier == 1 else {"weight": f"{fleet.heavier} * weight"}),
    }


def _survey(model: Written, survey: Survey) -> dict:
    axes = model.axes(*("year", "age")[: survey.values.ndim])
    entry = {
        "table": model.table(survey.name, survey.values, **axes),
        "of": survey.of,
        "areas": survey.areas,
        "likelihood": survey.likelihood,
    }
    if survey.of != "catch":
        seen = model.table(f"{survey.name}_selectivity", survey.selectivity, **model.axes("age"))
        entry |= {"step": survey.step, "selectivity": seen}
    if survey.likelihood == "multinomial":
        return entry | {"sample_size": survey.precision}
    prior = f"lognormal({survey.catchability}, 1)"
    catchability = model.parameter(f"{survey.name}_q", prior, survey.catchability)
    return entry | {"sd": survey.precision, "catchability": catchability}
