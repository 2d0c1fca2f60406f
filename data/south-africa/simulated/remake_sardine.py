"""Remake the simulated data of the 2007, 2015 and 2016 models: `python remake_sardine.py [FOLDER]`.

Each set is laid out here with placeholders, and then drawn at the values in its `truth.yaml`.
The sets are written under FOLDER, by default the one that holds this file.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from spatial_stock.hypothesis.loading import load
from spatial_stock.hypothesis.priors.values import read_values
from spatial_stock.model.model import Model
from spatial_stock.model.simulation import simulate

HERE = Path(__file__).resolve().parent
SEED = 1
SETS = {
    "sardine-2007-simulated": 2007,
    "sardine-2007-lengths": 2007,
    "one-stock-2015": 2015,
    "two-stock-2015": 2015,
    "one-stock-2016": 2016,
    "two-stock-2016": 2016,
}
LAST_YEARS = {2007: 2006, 2015: 2011, 2016: 2015}
MEASURED, EXAMINED = 1000, 30
"""Fish in each sample of lengths, and in each length class of a sample for parasites."""


def classes(first: float, last: float) -> list[str]:
    return [f"{length:g}" for length in np.arange(first, last + 0.25, 0.5)]


SURVEY_CLASSES = {
    2015: ["3.5-9", *classes(9.5, 19.5), "20+"],
    2016: ["2.5-6", *classes(6.5, 20.5), "21-23.5", "24+"],
}
CATCH_CLASSES = {
    2007: ["3.5-10", "10.5-13.5", "14-17", "17.5-18", "18.5-19", "19.5+"],
    2015: [*classes(6, 22.5), "23+"],
    2016: [*classes(6, 22.5), "23+"],
}


def grid(**axes: object) -> pd.DataFrame:
    return pd.MultiIndex.from_product(axes.values(), names=list(axes)).to_frame(index=False)


def samples(frame: pd.DataFrame) -> pd.DataFrame:
    """A simulated composition keeps its total, so these add to the size of the sample."""
    return frame.assign(count=MEASURED / frame.length.nunique())


def layouts(name: str, paper: int) -> dict[str, pd.DataFrame]:
    years = range(1984, LAST_YEARS[paper] + 1)
    coasts = ["west", "south"] if name.startswith("two") else ["west"]
    recruits = grid(year=years[1:], area=coasts).query("area == 'west' or year >= 1994")
    tables = {
        "november_survey": grid(year=years, area=coasts).assign(biomass=1, sd=0.25),
        "recruit_survey": recruits.assign(numbers=1, sd=0.3),
    }
    catch = grid(year=years, step=[1, 2, 3, 4], area=coasts, length=CATCH_CLASSES[paper])
    if paper > 2007:
        survey = grid(year=years, area=coasts, length=SURVEY_CLASSES[paper])
        tables["survey_lengths"] = samples(survey)
        tables["catch_lengths"] = samples(catch.query("area == 'west' or year >= 1989"))
    elif name.endswith("lengths"):
        tables["catch_lengths"] = samples(
            catch.query("step < 4 or year not in [1984, 1985, 1986, 1989]")
        )
    if name == "two-stock-2016":
        examined = grid(year=range(2010, 2016), area=coasts, length=classes(10, 23))
        tables["prevalence"] = examined.assign(count=0, sample_size=EXAMINED)
    if len(coasts) == 1:
        tables = {key: table.drop(columns="area") for key, table in tables.items()}
    months = np.random.default_rng(SEED).uniform(0.3, 1.4, len(years) - 1).round(2)
    return {**tables, "recruit_survey_timing": grid(year=years[1:]).assign(months=months)}


def remake(name: str, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for key, table in layouts(name, SETS[name]).items():
        text = "# simulated data, not observations\n" + table.to_csv(index=False)
        (folder / f"{key}.csv").write_text(text, encoding="utf-8", newline="")
    model = Model(load(f"south-africa/{name}", data=folder))
    truth = model.parameters.vector(read_values(HERE / name / "truth.yaml"))
    for file, content in simulate(model, truth, SEED).items():
        (folder / file).write_bytes(content)


if __name__ == "__main__":
    for each in SETS:
        remake(each, Path(sys.argv[1] if sys.argv[1:] else HERE) / each)
