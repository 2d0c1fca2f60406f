"""Folders as assessors keep them: spare files, catch by fleet, and one folder for each area."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import spatial_stock as ss
from spatial_stock.faults import InputError
from spatial_stock.importers import IMPORTERS
from spatial_stock.model.model import Model
from tests.importers.test_lowestoft import FILES

HEAD = "A fleet, in a title\nof two lines\n1 {}\n2002 2003\n1 4\n1\n"
FLEETS = {
    "cn_A.dat": HEAD.format(2) + "0 20 10 20\n0 0 12 18\n",
    "cw_A.dat": HEAD.format(3) + "0 0.2 0.3 0.6\n0 0 0.3 0.4\n",
    "cn_B.dat": HEAD.format(2) + "11 1 1 0\n12 0 2 0\n",
    "cw_B.dat": HEAD.format(3) + "0.1 0.2 0.3 0\n0.1 0.2 0.3 0\n",
}


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


def at_the_start(summary):
    assert summary["failed_checks"] == []
    model = Model(ss.load(summary["hypothesis"]))
    return model.evaluate(model.target().start)


def fitted_catch(summary):
    rows = at_the_start(summary).tables()["observations"]
    return rows[rows.observation.str.endswith("catch_at_age")]


@pytest.mark.parametrize("layout", ["{}", "split/{}"])
def test_fleets_take_the_place_of_the_total_so_that_each_fish_counts_once(tmp_path, layout):
    files = {("" if layout == "{}" else "old/") + name: text for name, text in FILES.items()}
    files |= {layout.format(name): text for name, text in FLEETS.items()}
    summary = ss.import_lowestoft(write(tmp_path / "in", files), tmp_path / "out")
    rows = fitted_catch(summary)
    assert rows.groupby("year")["observed"].sum().tolist() == [60, 63, 44]
    assert set(rows.observation[rows.year == 2001]) == {"catch_at_age"}
    caught = at_the_start(summary).tables()["catch"].groupby(["year", "fleet"]).numbers.sum()
    assert (caught.unstack() > 0).to_numpy().tolist() == [[1, 0, 0], [0, 1, 1], [0, 1, 1]]
    weights = pd.read_csv(tmp_path / "out" / "fleet_a_catch_weight.csv").catch_weight
    assert weights.tolist() == pytest.approx([0.1, 0.2, 0.5, 0.1, 0.2, 0.36])


@pytest.mark.parametrize("total", [True, False])
def test_the_total_may_cover_only_the_early_years_or_be_absent(tmp_path, total):
    files = {name: text for name, text in FILES.items() if name[0] != "c"} | FLEETS
    early = "Total\n1 {}\n2001 2001\n1 3\n1\n{}\n"
    files |= (
        {"cn_all.dat": early.format(2, "10 20 30"), "cw_all.dat": early.format(3, "1 2 3")}
        if total
        else {}
    )
    summary = ss.import_lowestoft(write(tmp_path / "in", files), tmp_path / "out")
    assert summary["fleets"] == ["fleet_a", "fleet_b"]
    assert fitted_catch(summary).groupby("year")["observed"].sum().tolist() == [60] * total + [
        63,
        44,
    ]


@pytest.mark.parametrize(
    "spares",
    [["mo_raw"], ["cn_old"], ["cn_old", "cw_old", "cn_2002", "cw_2002"], ["survey_old"], ["cw_b"]],
)
def test_spare_files_are_named_and_change_nothing(tmp_path, spares):
    expected = IMPORTERS["lowestoft"].read(write(tmp_path, FILES))
    own = {
        f"{name}.dat": FILES[f"{name.split('_')[0]}.dat"].replace("0.", "0.0") for name in spares
    }
    imported = IMPORTERS["lowestoft"].read(write(tmp_path, own))
    assert imported[:4] == expected[:4]
    assert f"{spares[0]}.dat" in "\n".join(imported.warnings)


@pytest.mark.parametrize("content", ["", "A fleet\0"])
def test_a_fleet_whose_file_cannot_be_read_is_not_passed_over(tmp_path, content):
    with pytest.raises(InputError, match=r"cn_A\.dat"):
        IMPORTERS["lowestoft"].read(write(tmp_path, FILES | FLEETS | {"cn_A.dat": content}))


def test_an_index_of_f_is_not_taken_for_spawning_biomass(tmp_path):
    files = FILES | {"survey.dat": FILES["survey.dat"].replace("Eggs", "FIDX")}
    summary = ss.import_lowestoft(write(tmp_path / "in", files), tmp_path / "out")
    model = Model(ss.load(summary["hypothesis"]))
    values = model.parameters.nested(model.target().start) | {"survey_fidx_log_catchability": 0}
    values["log_selectivity"] = {1: -1}
    rows = model.evaluate(model.parameters.vector(values)).tables()["observations"]
    assert rows.predicted[rows.observation == "survey_fidx"].tolist() == pytest.approx(
        [np.exp(-1)] * 2
    )


def test_several_folders_are_areas_with_the_likelihoods_that_each_has_alone(tmp_path):
    south = {name: text for name, text in (FILES | FLEETS).items() if name != "pm.dat"}
    folders = [write(tmp_path / "north", FILES), write(tmp_path / "south", south)]
    alone = {}
    for folder in folders:
        own = at_the_start(ss.import_lowestoft(folder, tmp_path / f"only-{folder.name}"))
        alone |= {f"{folder.name}_{name}": value for name, value in own.log_likelihood.items()}
    together = at_the_start(ss.import_lowestoft(folders, tmp_path / "both"))
    assert together.log_likelihood == pytest.approx(alone)


def test_areas_with_other_years_or_ages_are_refused_or_narrowed(tmp_path):
    short = FILES | {"cn.dat": "Short\n1 2\n2002 2003\n1 2\n1\n1 2\n3 4\n"}
    folders = [write(tmp_path / "north", FILES), write(tmp_path / "south", short)]
    with pytest.raises(InputError, match=r"cannot import years .*\n.*cannot import ages"):
        ss.import_lowestoft(folders, tmp_path / "out")
    summary = ss.import_lowestoft(folders, tmp_path / "out", approximate=True)
    assert fitted_catch(summary).observed.tolist() == [11, 52, 12, 32, 1, 2, 3, 4]


@settings(derandomize=True, deadline=None, database=None, max_examples=50)
@given(st.sampled_from(sorted(FILES | FLEETS)), st.data())
def test_a_cut_or_corrupt_file_is_refused_or_draws_a_warning(tmp_path_factory, name, data):
    folder = write(tmp_path_factory.getbasetemp() / "corrupt", FILES | FLEETS)
    text, before = (FILES | FLEETS)[name], IMPORTERS["lowestoft"].read(folder)
    body = text.index("\n200")
    start, end = data.draw(
        st.sampled_from([w.span() for w in re.finditer(r"\S+", text) if w.start() > body])
    )
    word = data.draw(st.sampled_from([None, "", "x", "-1", "7", "1e40", "1999"]))
    damaged = text[:start] + ("" if word is None else word + text[end:])
    try:
        after = IMPORTERS["lowestoft"].read(write(folder, {name: damaged}))
    except InputError as error:
        assert all(Path(fault.place.file).is_relative_to(folder) for fault in error.faults)
    else:
        assert word not in (None, "", "x") or after.warnings != before.warnings


@pytest.mark.parametrize("name", ["nscod", "nscodFidx", "WBSS_sum", "WBSS", "NSAS"])
def test_real_folders_give_a_hypothesis_that_fits_each_years_catch_once(outside, tmp_path, name):
    summary = ss.import_lowestoft(outside / "lowestoft" / name, tmp_path)
    total = pd.read_csv(tmp_path / "catch_numbers.csv").groupby("year").catch_numbers.sum()
    ratios = (fitted_catch(summary).groupby("year")["observed"].sum() / total).dropna()
    assert len(summary["fleets"]) == (0 if "cod" in name else 4)
    assert abs(ratios - 1).max() < 0.05
    assert "cut off" not in "\n".join(summary["warnings"])
    if "WBSS" in name:
        apart = ratios[abs(ratios - 1) > 0.001].round(3).to_dict()
        assert apart == {2000: 1.028, 2001: 1.006, 2006: 0.967, 2008: 1.037}
