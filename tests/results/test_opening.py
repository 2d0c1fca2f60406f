import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import spatial_stock as ss
from spatial_stock.model.model import Model
from spatial_stock.results.labelled import vectors_of

FORMAT_1 = Path(__file__).parents[1] / "samples" / "format-1"


@pytest.fixture
def saved_fit(tmp_path):
    return shutil.copytree(FORMAT_1 / "fit", tmp_path / "fit")


@pytest.mark.parametrize("hypothesis", ["one-stock.yaml", "fit"])
def test_a_hypothesis_of_format_1_still_gives_what_it_gave(hypothesis):
    then = ss.open_result(FORMAT_1 / "fit")
    now = ss.run(FORMAT_1 / hypothesis, then.values)
    assert isinstance(then, ss.Fit)
    assert now.log_posterior == pytest.approx(then.log_posterior, abs=1e-9)
    assert now.warnings == []
    for name in ("numbers", "catch", "observations"):
        table = then.tables[name]
        pd.testing.assert_frame_equal(now.tables[name][table.columns], table, check_dtype=False)


def test_a_comparison_of_format_1_opens_and_can_be_saved_and_used_again(tmp_path):
    copy = ss.open_result(ss.open_result(FORMAT_1 / "compare").save(tmp_path / "copy"))
    assert list(copy.table.name) == ["one-stock", "two-stock"]
    assert copy.table.probability[0] == pytest.approx(0.9339, abs=1e-4)
    two = copy.posteriors[1]
    assert two.fix == {"catchability": 1}
    medians = two.draws["posterior"]["mean_recruitment"].median(["chain", "draw"]).to_series()
    assert medians.to_dict() == pytest.approx(two.values["mean_recruitment"])
    assert ss.simulate(two.hypothesis, posterior=two).values["catchability"] == 1


@pytest.fixture
def saved_posterior(tmp_path):
    return shutil.copytree(FORMAT_1 / "compare/two-stock", tmp_path / "sample")


def test_an_opened_posterior_outlasts_its_folder_and_is_saved_as_it_was(saved_posterior, tmp_path):
    opened, image = ss.open_result(saved_posterior), (saved_posterior / "posterior.nc").read_bytes()
    shutil.rmtree(saved_posterior)
    assert (opened.save(tmp_path / "copy") / "posterior.nc").read_bytes() == image
    model = Model(opened.hypothesis, fixed=opened.fix)
    undecoded = vectors_of(opened, model)
    assert opened.draws.equals(ss.open_result(FORMAT_1 / "compare/two-stock").draws)
    np.testing.assert_array_equal(undecoded, vectors_of(opened, model))


def test_draws_that_were_changed_after_opening_are_saved_as_changed(saved_posterior, tmp_path):
    opened = ss.open_result(saved_posterior)
    opened.draws["posterior"]["mean_recruitment"].values[...] = 7
    again = ss.open_result(opened.save(tmp_path / "copy"))
    assert (again.draws["posterior"]["mean_recruitment"] == 7).all()


@pytest.mark.parametrize("kept", [0, 0.5, 0.999])
def test_draws_that_were_cut_short_are_refused_on_opening(saved_posterior, kept):
    file = saved_posterior / "posterior.nc"
    file.write_bytes(file.read_bytes()[: int(kept * file.stat().st_size)])
    with pytest.raises(ss.InputError, match="damaged"):
        ss.open_result(saved_posterior)


def test_a_result_of_a_later_format_is_refused(saved_fit):
    summary = json.loads((saved_fit / "summary.json").read_text())
    (saved_fit / "summary.json").write_text(json.dumps(summary | {"format": 2}))
    with pytest.raises(ss.InputError, match="Upgrade"):
        ss.open_result(saved_fit)


@pytest.mark.parametrize("lost", ["summary.json", "numbers.csv", "data/sonar.csv"])
def test_a_damaged_result_is_refused_with_the_file_that_it_lacks(saved_fit, lost):
    (saved_fit / lost).unlink()
    with pytest.raises(ss.InputError, match=Path(lost).name):
        ss.open_result(saved_fit)


def test_a_comparison_as_a_hypothesis_names_the_folders_to_choose_from():
    with pytest.raises(ss.InputError, match="one-stock, two-stock"):
        ss.check(FORMAT_1 / "compare")
