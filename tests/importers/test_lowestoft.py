import json
import math
import random
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import spatial_stock as ss
from spatial_stock.cli import main
from spatial_stock.faults import InputError
from spatial_stock.model.model import Model

CASES = Path(__file__).parents[1] / "samples" / "cases"
HEAD = "A made-up stock\n1 {code}\n2001 2003\n1 3\n"
SURVEYS = """\
Surveys
102
Spring trawl
2002 2004
1 1 0.2 0.3
1 2
2 100 40
4 120 -1
1 70 20
Eggs
2001 2002
1 1 0 0
-1 -1
1 500
1 600
"""
FILES = {
    "cn.dat": HEAD.format(code=2) + "1\n10 20 30\n11 21 31\n12 0 32\n",
    "cw.dat": HEAD.format(code=3) + "2\n0.1 0.2 0.3\n",
    "sw.dat": HEAD.format(code=4) + "2\n0.1 0.2 0.4\n",
    "nm.dat": HEAD.format(code=5) + "3\n0.2\n",
    "mo.dat": HEAD.format(code=6) + "2\n0 0.5 1\n",
    "pf.dat": HEAD.format(code=7) + "3\n0.25\n",
    "pm.dat": HEAD.format(code=8) + "3\n0.5\n",
    "la.dat": HEAD.format(code=1) + "5\n14\n15\n16\n",
    "survey.dat": SURVEYS,
}


@pytest.fixture
def convert(tmp_path):
    """Imports the files, and gives the summary and the text of each table."""
    source, out = tmp_path / "source", tmp_path / "out"

    def run(files, entry=""):
        for folder in (source, out):
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
        for name, text in files.items():
            (source / name).write_bytes(text.encode() if isinstance(text, str) else text)
        try:
            summary = ss.import_lowestoft(source / entry, out)
        except InputError:
            assert not list(out.iterdir())
            raise
        return summary, {name: (out / name).read_text() for name in summary["tables"]}

    return run


def edited(name, old, new):
    assert old in FILES[name]
    return FILES | {name: FILES[name].replace(old, new)}


def test_every_layout_becomes_a_tidy_table(convert):
    summary, tables = convert(FILES)
    assert tables["catch_numbers.csv"].startswith(
        "year,age,catch_numbers\n2001,1,10.0\n2001,2,20.0\n2001,3+,30.0\n2002,1,11.0\n"
    )
    assert tables["maturity.csv"].endswith("2003,1,0.0\n2003,2,0.5\n2003,3+,1.0\n")
    assert tables["natural_mortality.csv"].count(",0.2\n") == 9
    assert tables["landings.csv"] == "year,landings\n2001,14.0\n2002,15.0\n2003,16.0\n"
    assert summary["surveys"] == ["Spring trawl", "Eggs"]
    assert "the catch has 1 zero(s)" in summary["warnings"][0]


def test_a_survey_is_divided_by_its_effort_and_a_negative_code_is_missing(convert):
    tables = convert(FILES)[1]
    assert tables["survey_spring_trawl.csv"].startswith(
        "year,age,index\n2002,1,50.0\n2002,2,20.0\n2003,1,30.0\n2003,2,NA\n"
    )
    assert tables["survey_eggs.csv"] == "year,index\n2001,500.0\n2002,600.0\n"


def test_the_hypothesis_is_the_model_that_a_plain_loop_gives(convert):
    values = {
        "mean_recruitment": 200,
        "recruitment_deviation": {2001: 0, 2002: 0.3, 2003: -0.2},
        "log_start_numbers": {2: math.log(120), 3: math.log(90)},
        "log_fishing_mortality": {2001: -1, 2002: -0.5, 2003: -0.8},
        "log_selectivity": {1: -1.5},
        "survey_spring_trawl_log_catchability": {1: -1, 2: -2},
        "survey_eggs_log_catchability": 2,
        **dict.fromkeys(["catch_sd", "survey_spring_trawl_sd", "survey_eggs_sd"], 0.5),
    }
    numbers, catch, trawl, spawning = np.array([0.0, 120, 90]), [], [], []
    for year in (2001, 2002, 2003):
        numbers[0] = 200 * math.exp(values["recruitment_deviation"][year])
        fishing = np.exp(values["log_fishing_mortality"][year] + np.array([-1.5, 0, 0]))
        total = fishing + 0.2
        catch += list(numbers * fishing / total * (1 - np.exp(-total)))
        trawl += list((numbers * np.exp(-0.25 * total))[:2] * np.exp([-1, -2]))
        spawning.append(numbers * np.exp(-0.25 * fishing - 0.1) @ [0, 0.1, 0.4])
        left = numbers * np.exp(-total)
        numbers = np.array([0, left[0], left[1] + left[2]])

    def lognormal(observed, predicted):
        observed = np.array(observed)
        squares = (np.log(observed / predicted) / 0.5) ** 2
        return np.nansum(-squares / 2 - np.log(observed * 0.5 * math.sqrt(2 * math.pi)))

    model = Model(ss.load(convert(FILES)[0]["hypothesis"]))
    assert model.evaluate(model.parameters.vector(values)).log_likelihood == pytest.approx(
        {
            "catch_at_age": lognormal([10, 20, 30, 11, 21, 31, 12, np.nan, 32], catch),
            "survey_spring_trawl": lognormal([50, 20, 30], trawl[2:5]),
            "survey_eggs": lognormal([500, 600], np.exp(2) * np.array(spawning[:2])),
        }
    )


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\t\t\r\n").replace(" ", "\t") + "\x1a",
        lambda text: text.replace("made-up", "fictício").encode("cp1252"),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("10 20 30", "10,20,30,").replace("\n1 3\n", "\n\n1, 3\n"),
        lambda text: text.replace("2001 2003", "2001 2003  first and last year"),
        lambda text: text.replace("10 20 30\n", "1.0D1 20\n  30\n# revised\n"),
        lambda text: text.replace("A made-up stock", "").replace("102", "666"),
        lambda text: text.replace("\n", "\n2017 figures, revised\n", 1),
        lambda text: re.sub("\n.*", "\nin thousands", text, count=1),
        lambda text: re.sub("\n.*", "\n", text, count=1),
        lambda text: text.replace("Spring", "# Spring").replace("Eggs", "# 1999\n#Eggs"),
        lambda text: text.replace("trawl\n", "trawl #\n# years\n").replace("Eggs", "# 1\nEggs"),
    ],
)
def test_the_way_of_saving_does_not_matter(convert, save):
    assert convert({name: save(text) for name, text in FILES.items()})[1] == convert(FILES)[1]


def test_files_are_known_by_their_names_or_else_by_their_codes(convert):
    expected = convert(FILES)[1]
    same_code = {
        f"HER47{name.upper()}": text.replace(text.split("\n")[1], "1 2", name != "survey.dat")
        for name, text in FILES.items()
    }
    assert convert(same_code)[1] == expected
    numbered = {f"file{number}.txt": text for number, text in enumerate(FILES.values())}
    summary, tables = convert(
        numbered | {"plot.png": b"\x89PNG\0\0", "old.csv": "year,age\n12,3\n"}
    )
    assert tables == expected
    assert 'not imported: "old.csv", "plot.png"' in summary["warnings"][0]


def test_an_index_file_chooses_among_the_files_of_a_folder(convert):
    index = "A made-up stock\n1\n" + "\n".join(f"C:\\vpa\\{name.upper()}" for name in FILES)
    files = FILES | {"old_cn.dat": FILES["cn.dat"].replace("10", "99"), "index.txt": index}
    assert convert(files, "index.txt")[1] == convert(FILES)[1]
    with pytest.raises(InputError, match="both seem to hold the catch numbers"):
        convert(files)


@pytest.mark.parametrize(
    ("files", "warning"),
    [
        (edited("cn.dat", "31\n", "31 41\n"), "cn.dat:7: 1 row(s) have more numbers"),
        (edited("cn.dat", "2001 2003", "2001 2002"), "cn.dat:8: 1 row(s) lie beyond"),
        (edited("survey.dat", "2002 2004", "2002 2003"), "survey.dat:9: 1 row(s) lie beyond"),
        (edited("survey.dat", "\n1 2\n", "\n0 1\n"), "begins younger than the catch"),
        (edited("survey.dat", "\n1 2\n", "\n3 4\n"), "has its ages from 3 on added up"),
        (edited("survey.dat", "\n1 2\n", "\n2 3\n"), "is taken to be one"),
        (edited("survey.dat", "2002 2004", "1992 1994"), "has no value in the catch's years"),
        (edited("survey.dat", "Eggs", "../Spring: trawl"), "index of spawning biomass"),
        (edited("cw.dat", "0.3", "-9"), "cw.dat:6: there is no value for age 3 in 2001, so"),
        (edited("nm.dat", "1 3", "0 9"), "its ages run past those of the catch"),
        (edited("nm.dat", "2003\n1 3\n3\n0.2", "2004\n1 3\n5\n.2\n.2\n.2\nNA"), "plus group"),
        (
            edited("survey.dat", "4 120", "0 120"),
            'survey.dat:8: the survey "Spring trawl" has fish but no effort in 2003',
        ),
        (edited("cn.dat", "32\n", "3"), "cn.dat:8: the file ends on a short number"),
        (edited("survey.dat", "Eggs", "Eggs per unit effort"), "index of spawning biomass"),
        (edited("survey.dat", "Eggs", "Effort"), "index of fishing mortality"),
        (edited("nm.dat", "0.2", "0.2 0.2 0.2"), "nm.dat:6: 1 row(s) have more numbers"),
        (edited("mo.dat", "0 0.5 1", "0\n0.5\n1"), "plus group"),
        (FILES | {"survey.dat": "None\n100\n"}, "There is no survey"),
    ],
)
def test_what_is_left_out_or_assumed_is_said_and_the_hypothesis_still_holds(
    convert, files, warning
):
    summary = convert(files)[0]
    assert warning in "\n".join(summary["warnings"])
    Model(ss.load(summary["hypothesis"]))


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({}, "no file holds the catch numbers. Add it as cn.dat or canum.dat"),
        (FILES | {"mo.dat": ""}, "mo.dat:1: the file ends here"),
        (edited("cn.dat", "12 0 32\n", ""), "cn.dat:7: the file ends here, before row 3 of 3"),
        (edited("cn.dat", "10 20 30", "10 20"), "cn.dat:7: the row before this line has 2"),
        (edited("cn.dat", "21", "2l"), 'cn.dat:7: "2l" in row 2 of 3 is not a number'),
        (edited("cn.dat", "2001 2003", "2003 2001"), "cn.dat:3: 2003 and 2001 cannot be"),
        (edited("cn.dat", "2001 2003", "1 999999999"), "cannot be the first and the last year"),
        (edited("cw.dat", "0.", "0,"), "cw.dat:6: this row has decimal commas"),
        (edited("nm.dat", "0.2", "0,2"), "nm.dat:6: this row has decimal commas"),
        (edited("nm.dat", "\n3\n", "\n4\n"), "nm.dat:5: unknown layout code 4"),
        (edited("sw.dat", "\n2\n", "\n3\n"), "sw.dat:5: the layout code 3 says"),
        (edited("cn.dat", "3\n1\n", "3\n2\n"), "cn.dat:5: the layout code 2 says"),
        (edited("cn.dat", "3\n1\n", "3\n5\n"), "cn.dat:5: the layout code 5 says"),
        (edited("sw.dat", "2001", "2002"), "sw.dat: there is no value for year 2001"),
        (edited("mo.dat", "0.5", "-1"), "mo.dat:6: there is no value for age 2 in 2001"),
        (edited("survey.dat", "0.2 0.3", "3 4"), "survey.dat:5: a survey's start and end"),
    ],
)
def test_a_fault_is_refused_with_its_line_and_nothing_is_written(convert, files, message):
    with pytest.raises(InputError) as caught:
        convert(files)
    assert message in str(caught.value)


def test_a_survey_with_no_name_is_not_lost(convert):
    summary, tables = convert(edited("survey.dat", "Eggs", ""))
    assert summary["surveys"] == ["Spring trawl", "line 10"]
    assert tables["survey_line_10.csv"] == "year,index\n2001,500.0\n2002,600.0\n"


def files_of(case, without=()):
    paths = (path for path in (CASES / case).iterdir() if path.name not in without)
    return {path.name: path.read_text() for path in paths}


def catch_of(summary):
    folder = Path(summary["hypothesis"]).parent
    return [pd.read_csv(folder / f"catch_{name}.csv").iloc[:, 2] for name in ("numbers", "weight")]


@pytest.mark.parametrize(
    ("entry", "without"),
    [
        ("index.txt", ()),
        ("index-catch-only.txt", ()),
        ("", ("catch-wt.dat",)),
        ("", ("catch-n.dat",)),
        ("", ("catch-n.dat", "catch-wt.dat")),
    ],
)
def test_the_catch_is_the_landings_and_the_discards_under_flcores_codes(convert, entry, without):
    summary = convert(files_of("lowestoft-flr-codes", without), entry)[0]
    numbers, weight = catch_of(summary)
    assert [numbers.sum(), numbers[0]] == pytest.approx([4515.2, 52.9])
    assert weight[:5].tolist() == pytest.approx([0.18004, 0.5, 0.9225, 1.3, 1.8], rel=1e-4)
    assert not entry or len(summary["warnings"]) == 2  # No survey, and the plus group.
    ss.load(summary["hypothesis"])


def test_a_folder_as_flcore_writes_it_with_slots_that_were_never_filled(convert):
    def file(code, rows):
        return HEAD.format(code=code) + rows

    empty, ends = "1\n" + "NA NA NA\n" * 3, {"cn": "LANUM", "cw": "WELAND", "la": "LATON"}
    files = {f"a stock-{ends.get(n[:2], n[:2])}.txt": text for n, text in FILES.items()}
    files |= {"a stock-CANUM.txt": file(25, empty), "a stock-WECA.txt": file(26, empty)}
    files |= {"a stock-CATON.txt": file(24, "3\n9"), "a stock-DISNUM.txt": file(22, "2\n1 NA 0")}
    summary = convert(files | {"index.txt": "A stock\n1\n" + "\n".join(files)}, "index.txt")[0]
    np.testing.assert_array_equal(catch_of(summary)[0][:3], [11, np.nan, 30])
    said = "\n".join(summary["warnings"])
    assert "a value for some ages in 2001-2003, so the catch is missing" in said
    assert "WELAND.txt are used for all of it" in said


def test_a_catch_that_is_not_the_sum_of_its_parts_is_reported(convert):
    parts = {
        "a.dat": HEAD.format(code=22) + "3\n0",
        "b.dat": FILES["cn.dat"].replace("1 2\n", "1 25\n"),
    }
    parts["b.dat"] = parts["b.dat"].replace("11 21", "19 21")
    assert "not the landings plus the discards in 2002." in convert(FILES | parts)[0]["warnings"][0]


def test_a_plus_group_that_lacks_one_age_is_missing_and_the_year_is_named(convert):
    summary, tables = convert(files_of("lowestoft-survey-plus-group"))
    assert re.findall(".*NA", tables["survey_autumn.csv"]) == ["2004,5+,NA"]
    warning = 'survey.dat:10: the survey "Autumn" lacks age 7 in 2004, so all of its 5+ is missing'
    assert warning in "\n".join(summary["warnings"])


def test_each_equilibrium_spawns_under_its_own_fishing(convert):
    summary = convert(files_of("lowestoft-spawning-time/files"))[0]
    run = ss.run(summary["hypothesis"], CASES / "lowestoft-spawning-time" / "values.json")
    found = ss.reference_points(run).summary["reference_points"]["total"]
    right = {"unfished_spawning_biomass": 5230.6, "spawning_biomass_at_msy": 976.6, "msy": 531.2}
    assert {name: found[name] for name in right} == pytest.approx(right, abs=0.06)
    assert found["depletion"] == pytest.approx(814.2 / 5230.6, rel=1e-4)


@pytest.mark.parametrize(("absent", "survival"), [("pm.dat", -0.25), ("pf.dat", -0.1)])
def test_either_share_before_spawning_may_stand_alone(convert, absent, survival):
    files = {name: text for name, text in FILES.items() if name not in (absent, "survey.dat")}
    values = dict.fromkeys(["mean_recruitment", "catch_sd"], 1) | {
        "log_start_numbers": {2: 0, 3: 0},
        "log_selectivity": {1: 0},
        **dict.fromkeys(
            ["recruitment_deviation", "log_fishing_mortality"], dict.fromkeys(range(2001, 2004), 0)
        ),
    }
    spawning = ss.run(convert(files)[0]["hypothesis"], values).summary["spawning_biomass"]
    assert next(iter(spawning.values())) == pytest.approx(0.5 * math.exp(survival))


def test_damaged_files_give_a_hypothesis_or_a_refusal(convert):
    chance, imported = random.Random(1), 0
    for _ in range(30):
        name = chance.choice(list(FILES))
        start, end = chance.choice([word.span() for word in re.finditer(r"\S+", FILES[name])])
        word = chance.choice(["", "0", "-1", "1", "2", "NA", "x", "1e308", "1e999", "\n", "2002"])
        try:
            summary = convert(FILES | {name: FILES[name][:start] + word + FILES[name][end:]})[0]
            Model(ss.load(summary["hypothesis"]))
            imported += 1
        except InputError as error:
            assert all(fault.place for fault in error.faults)
    assert 0 < imported < 30


def test_the_command_makes_a_new_folder_and_overwrites_nothing(convert, tmp_path, capsys):
    convert(FILES)
    command = ["import", "lowestoft", tmp_path / "source", "--out", tmp_path / "new" / "stock"]
    assert main([*command, "--json"]) == 0
    assert main(["check", json.loads(capsys.readouterr().out)["hypothesis"]]) == 0
    assert main(command) == 2


def test_north_sea_cod_imports_and_passes_check(outside, tmp_path):
    source = outside / "north-sea-cod"
    summary = ss.import_lowestoft(source, tmp_path)
    catch = np.loadtxt(tmp_path / "catch_numbers.csv", delimiter=",", skiprows=1, usecols=2)
    np.testing.assert_array_equal(catch, np.loadtxt(source / "cn.dat", skiprows=5).ravel())
    ss.check(summary["hypothesis"])
    rows = {each.name: each.rows for each in Model(ss.load(summary["hypothesis"])).observations}
    assert rows == {
        "catch_at_age": 52 * 6,
        "survey_ibts_q1_gam": 32 * 5,
        "survey_ibts_q3_gam": 23 * 4,
    }
