import numpy as np
import pytest

import spatial_stock as ss
from tests.commands import pond


def test_the_folder_is_a_hypothesis_and_serves_as_data(two_bays, tmp_path):
    file, values, out = two_bays / "two-bays.yaml", two_bays / "values.json", tmp_path / "out"
    made = ss.simulate(file, values, seed=5, out=out)
    assert [table.name for table in out.glob("*.csv")] == ["acoustic.csv"]
    runs = [ss.run(made.hypothesis, values), ss.run(out, out), ss.run(file, values, data=out)]
    assert runs[0].summary == runs[1].summary == runs[2].summary
    assert runs[0].summary["simulated"]
    assert not runs[0].warnings
    assert runs[0].log_likelihood != ss.run(file, values).log_likelihood


def test_a_table_keeps_the_users_own_name(tmp_path):
    file, out = pond.write(tmp_path), tmp_path / "out"
    (tmp_path / "survey.csv").rename(tmp_path / "my survey.csv")
    file.write_text(file.read_text().replace("survey.csv", "my survey.csv"))
    ss.simulate(file, {"level": 0}, out=out)
    assert ss.load(file, data=out).simulated
    assert ss.load(out).simulated


def test_a_seed_decides_the_tables(tmp_path):
    file = pond.write(tmp_path)
    first, same, other = (
        ss.simulate(file, {"level": 0}, seed=n).hypothesis.files for n in (1, 1, 2)
    )
    assert first == same != other


def test_the_truth_is_one_whole_draw_of_a_posterior(two_bays, tmp_path):
    file = two_bays / "two-bays.yaml"
    fix = {"recruitment_deviation": {2002: 0.5}, "catchability": 0.9}
    posterior = ss.sample(file, fix=fix, draws=2000, out=tmp_path / "posterior")
    truths = [ss.simulate(file, posterior=posterior.folder, seed=n).values for n in (1, 2)]
    assert truths[0] != truths[1]
    draws = posterior.draws["posterior"].to_dataset().isel(chain=0)
    for truth in truths:
        draw = draws.isel(draw=np.flatnonzero(draws["drift"] == truth["drift"])[0])
        assert truth["mean_recruitment"] == draw["mean_recruitment"]
        assert list(truth["recruitment_deviation"].values()) == list(draw["recruitment_deviation"])
        assert (truth["catchability"], truth["recruitment_deviation"]["2002"]) == (0.9, 0.5)


def test_a_result_that_is_no_posterior_is_refused(tmp_path):
    file = pond.write(tmp_path)
    ss.run(file, {"level": 0}, out=tmp_path / "out")
    with pytest.raises(ss.InputError, match="use --values"):
        ss.simulate(file, posterior=tmp_path / "out")
    with pytest.raises(ss.InputError, match="not both"):
        ss.simulate(file, {"level": 0}, posterior=tmp_path / "out")
