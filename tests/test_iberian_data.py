import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

DATA = Path(__file__).resolve().parents[1] / "data" / "iberia"
AS_PUBLISHED = {"catch_numbers_at_age.csv", "catch_weight_at_age.csv", "plus_group.csv"}


def table(name):
    return pd.read_csv(DATA / f"{name}.csv")


def test_the_script_rebuilds_every_derived_table(tmp_path):
    runpy.run_path(str(DATA / "sources" / "rebuild.py"))["main"](tmp_path)
    derived = {file.name for file in DATA.glob("*.csv")} - AS_PUBLISHED
    assert {file.name for file in tmp_path.iterdir()} == derived
    for name in derived:
        rebuilt, committed = pd.read_csv(tmp_path / name), pd.read_csv(DATA / name)
        pd.testing.assert_frame_equal(rebuilt, committed, rtol=0, atol=2e-9, obj=name)


def test_quarterly_catch_adds_to_numbers_times_weight():
    numbers = table("catch_numbers_at_age").set_index("year").loc[1978:2003]
    weight = table("catch_weight_at_age").set_index("year").loc[1978:2003]
    annual = table("catch_by_quarter").groupby("year")["catch"].sum()
    np.testing.assert_allclose(annual, (numbers * weight).sum(axis="columns") / 1000, rtol=1e-9)


@pytest.mark.parametrize(
    ("name", "sample", "count"),
    [("acoustic_age", ["survey", "year", "area"], 98), ("depm_split", ["survey", "year"], 5)],
)
def test_compositions_add_to_one_within_their_rounding(name, sample, count):
    totals = table(name).groupby(sample)["proportion"].sum()
    assert len(totals) == count
    assert (totals - 1).abs().round(9).max() <= 0.002


def test_surveys_have_as_many_figures_as_the_paper_states():
    acoustic = table("acoustic_biomass").dropna()["survey"].value_counts().to_dict()
    assert acoustic == {"spain-spring": 45, "portugal-spring": 28, "portugal-autumn": 27}
    assert table("depm_ssb")["survey"].value_counts().to_dict() == {"spain": 5, "portugal": 2}


def test_every_table_is_credited():
    sources = (DATA / "SOURCES.md").read_text(encoding="utf-8")
    assert [file.name for file in DATA.rglob("*.csv") if f"`{file.name}`" not in sources] == []
