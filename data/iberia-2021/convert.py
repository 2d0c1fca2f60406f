"""Make the tables of iberia-2021/one-stock: `python convert.py surveysData.csv FOLDER`.

SOURCES.md says where the surveys' file is published, and gives the rules.
"""

import argparse
from pathlib import Path

import pandas as pd

SOURCES = Path(__file__).resolve().parent / "sources"
PAPER = SOURCES.parents[1] / "iberia"
YEARS = pd.RangeIndex(1978, 2022, name="year")
PAPERS_LAST_YEAR = 2003
QUOTAS_OF_LAST_YEAR = 40.545
"""In thousand tonnes. The landings by area end a year before."""
EGG_SURVEY_SD = 0.25
DETECTION_LIMIT = 0.5
"""In thousand tonnes, as in the hypothesis."""

AGES = ["0", "1", "2", "3", "4", "5", "6+"]
SPLIT_AGES = ["0", "1", "2", "3+", "3+", "3+", "3+"]
SURVEYS = {"PELACUS": "spain-spring", "PELAGO": "portugal-spring", "SAR-PT-AUT": "portugal-autumn"}
STRATA = {
    "can": "8c-east",
    "ngal": "8c-west",
    "sgal": "9a-north",
    "npor": "9a-central-north",
    "swpor": "9a-central-south",
    "spor": "9a-south",
    "cad": "9a-south",
}
AREAS = list(dict.fromkeys(STRATA.values()))
SAMPLE = ["survey", "year", "area"]


class SurveyFileError(Exception):
    """The surveys' file is not as it was published."""


def by_age(path: Path) -> pd.DataFrame:
    """A wide table, whose last row stands for the years after it."""
    return pd.read_csv(path, index_col="year").set_axis(AGES, axis="columns").reindex(YEARS).ffill()


def long(table: pd.DataFrame, name: str) -> pd.DataFrame:
    return table.rename_axis(columns="age").stack().reset_index(name=name)


def catch_tables() -> dict[str, pd.DataFrame]:
    numbers = pd.read_csv(PAPER / "catch_numbers_at_age.csv")
    weight = by_age(PAPER / "catch_weight_at_age.csv")
    biomass = by_age(PAPER / "catch_numbers_at_age.csv") / 1000 * weight
    landed = pd.read_csv(PAPER / "sources/landings_by_area.csv", index_col="year") / 1000
    south = landed["9aS-Alg"] + landed["9aS-Cad"]
    parts = [landed["8c"] / 2, landed["8c"] / 2, landed["9aN"], landed["9aCN"], landed["9aCS"]]
    landed = pd.concat([*parts, south], axis="columns", keys=AREAS).reindex(YEARS).ffill()

    total = biomass.sum(axis="columns").where(YEARS.isin(numbers["year"]))
    total = total.fillna(landed.sum(axis="columns"))
    total[YEARS[-1]] = QUOTAS_OF_LAST_YEAR
    annual = landed.mul(total / landed.sum(axis="columns"), axis="index")

    split = pd.read_csv(PAPER / "sources/catch_quarter_split.csv").pivot(
        index=["area", "age"], columns="quarter", values="proportion"
    )
    by_area = {}
    for area in AREAS:
        steps = biomass @ split.loc[area].loc[SPLIT_AGES].fillna(0).set_axis(AGES)
        by_area[area] = steps.mul(annual[area] / steps.sum(axis="columns"), axis="index").stack()
    catch = pd.DataFrame(by_area).stack().rename_axis(["year", "step", "area"])
    return {
        "catch_by_quarter": catch.reset_index(name="catch"),
        "catch_numbers_at_age": numbers,
        "catch_weight_at_age": long(weight, "weight"),
    }


def biology_tables() -> dict[str, pd.DataFrame]:
    weight = by_age(SOURCES / "stock_weight_at_age.csv").drop(columns="0")
    mature_weight = by_age(SOURCES / "maturity_times_weight_at_age.csv").drop(columns="0")
    # Both are rounded to a gram, so their ratio can pass 1.
    maturity = (mature_weight / weight).clip(upper=1).round(3)
    return {"stock_weight": long(weight, "weight"), "maturity": long(maturity, "maturity")}


def egg_survey_tables() -> dict[str, pd.DataFrame]:
    whole = pd.read_csv(SOURCES / "depm_ssb.csv")
    later = whole[whole["year"] > PAPERS_LAST_YEAR].assign(
        survey="both-countries",
        area=";".join(AREAS),
        spawning_biomass=whole["ssb_tonnes"] / 1000,
        sd=EGG_SURVEY_SD,
    )
    earlier = pd.read_csv(PAPER / "depm_ssb.csv")
    return {
        "depm_ssb": pd.concat([earlier, later[earlier.columns]]),
        "depm_split": pd.read_csv(PAPER / "depm_split.csv"),
    }


def later_surveys(file: Path) -> pd.DataFrame:
    """The rows that go on from the paper's three series, under the model's names."""
    try:
        rows = pd.read_csv(file)
    except (OSError, ValueError) as error:
        raise SurveyFileError(f"{file} cannot be read: {error}") from None
    if absent := [name for name in [*SAMPLE, "age", "n", "b"] if name not in rows]:
        raise SurveyFileError(f"{file}:1: these columns are missing: {', '.join(absent)}")

    def refuse(wrong: pd.Series, fault: str) -> None:
        if wrong.any():
            raise SurveyFileError(f"{file}:{wrong.idxmax() + 2}: {fault}")

    rows = rows[rows["survey"].isin(SURVEYS)]
    for name in ("year", "age", "n", "b"):
        number = pd.to_numeric(rows[name], errors="coerce")
        # An age at which no fish were found may have NA for its numbers and biomass.
        may_lack = rows[name].isna() & (name in ("n", "b"))
        refuse(~(number >= 0) & ~may_lack, f"`{name}` must be a number, 0 or more")
        rows = rows.assign(**{name: number})
    rows = rows[rows["year"].between(PAPERS_LAST_YEAR + 1, YEARS[-1])]
    refuse(~rows["area"].isin(STRATA), f"the area must be one of {', '.join(STRATA)}")
    refuse(rows.duplicated([*SAMPLE, "age"]), "an earlier row has this survey, year, area and age")
    if absent := [name for name in SURVEYS if name not in set(rows["survey"])]:
        raise SurveyFileError(f"{file} has no rows after {PAPERS_LAST_YEAR} for {absent[0]}")

    # In the model, recruits arrive after the spring surveys.
    rows = rows[(rows["age"] > 0) | (rows["survey"] == "SAR-PT-AUT")]
    rows = rows.assign(stratum=rows["area"]).replace({"survey": SURVEYS, "area": STRATA})
    covered = rows.groupby(SAMPLE)["stratum"].transform("nunique")
    return rows[covered == rows["area"].map(list(STRATA.values()).count)]


def acoustic_tables(file: Path) -> dict[str, pd.DataFrame]:
    rows = later_surveys(file)
    biomass = rows.groupby(SAMPLE)["b"].sum() / 1000
    biomass = biomass.where(biomass >= DETECTION_LIMIT, 0)
    numbers = rows.assign(age=rows["age"].clip(upper=6)).groupby([*SAMPLE, "age"])["n"].sum()
    numbers = numbers.unstack(fill_value=0).reindex(columns=range(7), fill_value=0)
    numbers = numbers[biomass > 0].set_axis(AGES, axis="columns")
    ages = long(numbers.div(numbers.sum(axis="columns"), axis="index"), "proportion")
    ages = ages[(ages["age"] != "0") | (ages["survey"] == "portugal-autumn")]

    earlier = pd.read_csv(PAPER / "acoustic_age.csv")
    earlier["age"] = earlier["age"].where(earlier["age"].isin(AGES), AGES[-1])
    earlier = earlier.groupby([*SAMPLE, "age"], as_index=False)["proportion"].sum()
    earlier_biomass = pd.read_csv(PAPER / "acoustic_biomass.csv").dropna()
    return {
        "acoustic_biomass": pd.concat([earlier_biomass, biomass.reset_index(name="biomass")]),
        "acoustic_age": pd.concat([earlier, ages]),
    }


def convert(surveys: Path, folder: Path) -> None:
    tables = acoustic_tables(surveys) | catch_tables() | biology_tables() | egg_survey_tables()
    folder.mkdir(parents=True)
    for name, table in tables.items():
        table.round(9).to_csv(folder / f"{name}.csv", index=False, lineterminator="\n")


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description="Make the tables of iberia-2021/one-stock.")
    parser.add_argument("surveys", type=Path, help="data/surveysData.csv of elwise/IBPIS2021")
    parser.add_argument("folder", type=Path, help="a new folder for the tables")
    given = parser.parse_args(arguments)
    try:
        convert(given.surveys, given.folder)
    except SurveyFileError as error:
        parser.exit(2, f"{error}. Use the file as it is published: see SOURCES.md.\n")
    except OSError as error:
        parser.exit(2, f"{error.filename}: {error.strerror}. The tables need a new folder.\n")
    print(f"The tables are in {given.folder}. Give that folder with --data.")


if __name__ == "__main__":
    main()
