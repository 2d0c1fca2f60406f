"""The converter of the Iberian case to 2021, on a made-up file of surveys and on the real one."""

import runpy

import numpy as np
import pandas as pd
import pytest

import spatial_stock as ss
from spatial_stock import bundled

NAME, DATA = "iberia-2021/one-stock", bundled.root() / "data"
SIMULATED = """year,area,age,n,b,survey
2003,can,1,9,9000,PELACUS
2010,can,1,30,1000,PELACUS
2010,can,2,NA,NA,PELACUS
2010,can,6,5,600,PELACUS
2010,can,8,5,400,PELACUS
2010,ngal,1,0,0,PELACUS
2010,sgal,1,7,499,PELACUS
2010,spor,0,50,700,PELAGO
2010,spor,1,10,1000,PELAGO
2010,cad,2,30,2000,PELAGO
2010,bisc,1,10,1000,PELGAS
2005,spor,1,10,1000,SAR-PT-AUT
2005,npor,0,10,4000,SAR-PT-AUT
"""


def convert(surveys, folder, data=DATA):
    runpy.run_path(str(data / "iberia-2021" / "convert.py"))["main"]([str(surveys), str(folder)])
    return folder


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("project")
    ss.init("iberia-2021", folder)
    (folder / "surveys.csv").write_text(SIMULATED)
    convert(folder / "surveys.csv", folder / "tables", folder / "data")
    return folder


def later(project, name):
    table = pd.read_csv(project / "tables" / f"{name}.csv").query("year > 2003")
    return {tuple(row[:-1]): row[-1] for row in table.itertuples(index=False)}


def test_a_copy_of_the_case_needs_only_the_surveys(project):
    copy = ss.load(project / "regions" / f"{NAME}.yaml", data=project / "tables")
    assert all(p.resolve().is_relative_to(project) for p in [*copy.lineage, *copy.paths.values()])
    assert {path.name for path in (project / "tables").iterdir()} == copy.files.keys()


def test_without_its_tables_the_case_names_the_converter():
    with pytest.raises(ss.InputError, match=r"surveysData\.csv .*convert\.py"):
        ss.load(NAME)


def test_biomass_is_of_whole_areas_and_is_zero_below_detection(project):
    assert later(project, "acoustic_biomass") == {
        ("spain-spring", 2010, "8c-east"): 2,
        ("spain-spring", 2010, "8c-west"): 0,
        ("spain-spring", 2010, "9a-north"): 0,
        ("portugal-spring", 2010, "9a-south"): 3,
        ("portugal-autumn", 2005, "9a-central-north"): 4,
    }


def test_ages_are_pooled_and_only_of_fish_that_were_detected(project):
    assert {key: share for key, share in later(project, "acoustic_age").items() if share} == {
        ("spain-spring", 2010, "8c-east", "1"): 0.75,
        ("spain-spring", 2010, "8c-east", "6+"): 0.25,
        ("portugal-spring", 2010, "9a-south", "1"): 0.25,
        ("portugal-spring", 2010, "9a-south", "2"): 0.75,
        ("portugal-autumn", 2005, "9a-central-north", "0"): 1,
    }


def test_the_catch_carries_on_that_of_the_papers_years(project):
    catch = pd.read_csv(project / "tables/catch_by_quarter.csv")
    earlier = pd.read_csv(DATA / "iberia/catch_by_quarter.csv")
    pd.testing.assert_frame_equal(catch.query("year <= 2003"), earlier, rtol=0, atol=2e-9)
    np.testing.assert_allclose(catch.groupby("year")["catch"].sum().loc[2020:], [22.143, 40.545])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (",b,", ",tonnes,", ":1: these columns are missing: b"),
        ("2010,ngal,1,0,0", "2010,ngal,1,0,-1", ":7: `b` must be a number"),
        ("2010,ngal,1", "2010,ngal,one", ":7: `age` must be a number"),
        ("2010,ngal", "2010,galicia", ":7: the area must be one of can,"),
        ("2010,can,8", "2010,can,6", ":6: an earlier row has"),
        ("PELAGO", "OTHER", "has no rows after 2003 for PELAGO"),
        (SIMULATED, "", "cannot be read"),
    ],
)
def test_a_damaged_file_is_refused_with_its_line(old, new, message, tmp_path, capsys):
    (tmp_path / "surveys.csv").write_text(SIMULATED.replace(old, new))
    with pytest.raises(SystemExit, match="2"):
        convert(tmp_path / "surveys.csv", tmp_path / "tables")
    assert message in capsys.readouterr().err
    assert not (tmp_path / "tables").exists()


def test_the_converter_overwrites_nothing(project, capsys):
    with pytest.raises(SystemExit, match="2"):
        convert(project / "surveys.csv", project / "tables")
    assert "need a new folder" in capsys.readouterr().err


def test_the_real_surveys_have_seven_figures_below_detection(outside, tmp_path):
    tables = convert(outside / "iberia/acoustic_surveys_by_area_age.csv", tmp_path / "tables")
    biomass = pd.read_csv(tables / "acoustic_biomass.csv")
    assert (len(biomass), (biomass["biomass"] == 0).sum()) == (210, 7)
    assert biomass["year"].max() == 2021


def test_every_table_is_credited():
    folder = DATA / "iberia-2021"
    sources = (folder / "SOURCES.md").read_text(encoding="utf-8")
    assert [file.name for file in folder.rglob("*.csv") if f"{file.name}`" not in sources] == []


def test_the_comparison_with_ices_needs_a_result(tmp_path, capsys):
    with pytest.raises(SystemExit, match="2"):
        runpy.run_path(str(DATA / "iberia-2021" / "beside_ices.py"))["main"]([str(tmp_path)])
    assert str(tmp_path) in capsys.readouterr().err
