import json

import numpy as np
import pandas as pd
import pytest

import spatial_stock as ss
from tests.commands import pond


def test_two_bays_gives_its_expected_numbers_and_likelihood(two_bays, tmp_path):
    result = ss.run(two_bays / "two-bays.yaml", two_bays / "values.json", out=tmp_path / "out")
    assert result.log_likelihood == {"acoustic": pytest.approx(-36.98992072, abs=1e-7)}
    expected = pd.read_csv(two_bays / "expected_numbers.csv")
    keys = list(expected.columns[:-1])
    numbers, catch = (pd.read_csv(tmp_path / "out" / f"{n}.csv") for n in ("numbers", "catch"))
    pd.testing.assert_frame_equal(
        *(table.sort_values(keys, ignore_index=True) for table in (numbers, expected)), rtol=1e-7
    )
    assert set(catch.columns) == {*numbers.columns, "fleet"}


def test_values_are_a_mapping_a_file_or_a_result_folder(two_bays, tmp_path):
    hypothesis = ss.load(two_bays / "two-bays.yaml")
    values = json.loads((two_bays / "values.json").read_text())
    first = ss.run(hypothesis, values, out=tmp_path / "out")
    assert first.values == values
    for same in (two_bays / "values.json", tmp_path / "out", first.values):
        assert ss.run(hypothesis, same).summary == first.summary


def test_each_parameter_is_in_its_own_row_when_part_of_one_is_fixed(two_bays):
    values = json.loads((two_bays / "values.json").read_text())
    fix = {"recruitment_deviation": {2002: -1.02}, "catchability": 0.9}
    table = ss.run(two_bays / "two-bays.yaml", values, fix=fix).table
    deviations = table[table.parameter == "recruitment_deviation"].set_index("year").value
    assert deviations.to_dict() == {
        int(year): value
        for year, value in values["recruitment_deviation"].items()
        if year != "2002"
    }
    assert table[table.year.isna()].set_index("parameter").value.to_dict() == {
        "mean_recruitment": 1000,
        "drift": 0.25,
    }


def test_fixed_parameters_need_no_values_and_add_nothing_to_the_prior(tmp_path):
    result = ss.run(pond.write(tmp_path), fix={"level": 0.3})
    assert result.summary["log_prior"] == 0
    assert result.log_posterior == pytest.approx(pond.log_likelihood(0.3))
    assert result.summary["spawning_biomass"]["2004"] == pytest.approx(pond.BIOMASS * np.exp(0.3))
    with pytest.raises(ss.InputError, match="level"):
        ss.run(pond.write(tmp_path))


def test_the_mode_and_all_standard_errors_match_their_closed_forms(tmp_path):
    result, exact = ss.fit(pond.write(tmp_path)), pond.posterior()
    assert result.converged
    assert result.values["level"] == pytest.approx(exact.mean(), abs=1e-6)
    assert result.standard_errors == {"level": pytest.approx(exact.std(), rel=1e-4)}
    biomass = result.tables["derived"].query("quantity == 'spawning_biomass'")
    assert list(biomass.year) == [2001, 2002, 2003, 2004]
    expected = pond.BIOMASS * np.exp(exact.mean())
    np.testing.assert_allclose(biomass.value, expected, rtol=1e-5)
    np.testing.assert_allclose(biomass.standard_error, expected * exact.std(), rtol=1e-4)


def test_what_depends_on_a_parameter_that_the_data_cannot_tell_has_no_standard_error(tmp_path):
    file = pond.write(tmp_path)
    vague = file.read_text().replace("normal(0.0, 0.5)", "uniform(-2, 2)")
    file.write_text(vague.replace("{value: 1}", '{prior: "uniform(0.5, 2)"}'))
    result = ss.fit(file)
    assert result.standard_errors == {"level": None, "catchability": None}
    assert result.tables["derived"].standard_error.isna().all()
    assert "level" in " ".join(result.warnings)


def test_load_finds_the_faults_that_only_building_the_model_shows(two_bays):
    (two_bays / "weight.csv").write_text("age,weight\n0,0.01\n")
    with pytest.raises(ss.InputError, match=r"weight\.csv"):
        ss.load(two_bays / "two-bays.yaml")


def test_data_are_never_silently_ignored_for_a_loaded_hypothesis(tmp_path):
    with pytest.raises(ss.InputError, match="`load`"):
        ss.check(ss.load(pond.write(tmp_path)), data=tmp_path)
