"""Rebuild the model's tables from the published ones: `python rebuild.py [FOLDER]`.

The tables are written to FOLDER, by default the one above this file. SOURCES.md gives the rules.
"""

import sys
from pathlib import Path

import pandas as pd

SOURCES = Path(__file__).resolve().parent
DATA = SOURCES.parent
YEARS = list(range(1978, 2004))
STEPS = [1, 2, 3, 4]
SPLIT_AGES = ["0", "1", "2", "3+", "3+", "3+", "3+"]  # the split's label for each of ages 0-6+
COUNTRIES = {
    "spain": "8c-east;8c-west;9a-north",
    "portugal": "9a-central-north;9a-central-south;9a-south",
}
SURVEYS = {
    "spain_q1": "spain-spring",
    "portugal_q1": "portugal-spring",
    "portugal_q4": "portugal-autumn",
}


def printed(name: str) -> pd.DataFrame:
    """A published table as text, so that a figure which is only copied keeps its digits."""
    return pd.read_csv(SOURCES / f"{name}.csv", dtype=str)


def by_year(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, index_col="year").loc[YEARS]


def landings_shares() -> pd.DataFrame:
    """Each model area's share of the year's landings."""
    landings = by_year(SOURCES / "landings_by_area.csv")
    areas = pd.DataFrame(
        {
            "8c-east": landings["8c"] / 2,
            "8c-west": landings["8c"] / 2,
            "9a-north": landings["9aN"],
            "9a-central-north": landings["9aCN"],
            "9a-central-south": landings["9aCS"],
            "9a-south": landings["9aS-Alg"] + landings["9aS-Cad"],
        }
    )
    return areas.div(areas.sum(axis="columns"), axis="index")


def catch_tables() -> dict[str, pd.DataFrame]:
    millions = by_year(DATA / "catch_numbers_at_age.csv") / 1000
    biomass = millions * by_year(DATA / "catch_weight_at_age.csv")
    annual = landings_shares().mul(biomass.sum(axis="columns"), axis="index")
    split = pd.read_csv(SOURCES / "catch_quarter_split.csv").pivot(
        index=["area", "age"], columns="quarter", values="proportion"
    )
    by_area = {}
    for area in annual:
        # Age 0 has no entry in steps 1 and 2, before it recruits.
        quarters = biomass.to_numpy() @ split.loc[area].loc[SPLIT_AGES, STEPS].fillna(0).to_numpy()
        shares = pd.DataFrame(quarters / quarters.sum(axis=1, keepdims=True), YEARS, STEPS)
        by_area[area] = shares.mul(annual[area], axis="index").stack()
    catch = pd.DataFrame(by_area).stack().rename_axis(["year", "step", "area"])
    return {
        "catch_by_quarter": catch.round(9).reset_index(name="catch"),
        "catch_total": millions.sum(axis="columns").round(3).reset_index(name="numbers"),
    }


def biology_tables() -> dict[str, pd.DataFrame]:
    tables = {}
    for name, column in [("stock_weight", "weight"), ("maturity", "maturity")]:
        table = printed(name).set_axis(["year", "age", column], axis="columns")
        equilibrium = table["year"] == "equilibrium"
        tables[name] = table[~equilibrium]
        tables[f"equilibrium_{name}"] = table[equilibrium].drop(columns="year")
        own = printed(f"{name}_by_country").set_axis(["area", *table], axis="columns")
        tables[f"{name}_by_country"] = own.replace({"area": COUNTRIES})
    return tables


def egg_survey_tables() -> dict[str, pd.DataFrame]:
    biomass = printed("depm_ssb").rename(columns={"areas": "area", "ssb": "spawning_biomass"})
    biomass["sd"] = biomass["cv_percent"].astype(float) / 100
    regions = printed("depm_split").rename(columns={"areas": "area"}).astype({"proportion": float})
    # West and east Cantabria both lie in 8c-east.
    split = regions.groupby(["survey", "year", "area"], sort=False)["proportion"].sum()
    return {
        "depm_ssb": biomass[["survey", "year", "area", "spawning_biomass", "sd"]],
        "depm_split": split.round(3).reset_index(),
    }


def acoustic_tables() -> dict[str, pd.DataFrame]:
    ages = printed("acoustic_age").rename(columns={"value": "proportion"})
    biomass = printed("acoustic_biomass").drop(columns="unit")
    biomass["biomass"] = (biomass["biomass"].astype(float) / 1000).round(9)
    return {
        name: table.drop(columns="quarter").replace({"survey": SURVEYS})
        for name, table in [("acoustic_age", ages), ("acoustic_biomass", biomass)]
    }


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    tables = catch_tables() | biology_tables() | egg_survey_tables() | acoustic_tables()
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False, lineterminator="\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else DATA)
