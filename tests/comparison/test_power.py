import shlex

import numpy as np
import pytest
from scipy import stats

import spatial_stock as ss
from spatial_stock.cli import main
from spatial_stock.commands.inputs import prepare
from spatial_stock.comparison import trials
from spatial_stock.comparison.design import designed, read_design
from tests.commands import pond
from tests.diagnostics import coast, lake


@pytest.fixture
def pair(tmp_path):
    """Nothing is estimated, so the chance of a win has a closed form."""
    pond.write(tmp_path)
    for name, level in [("low", 0), ("high", 0.1)]:
        text = f"extends: pond.yaml\nparameters: {{level: {{value: {level}}}}}"
        (tmp_path / f"{name}.yaml").write_text(text)
    return [tmp_path / "low.yaml", tmp_path / "high.yaml"]


@pytest.mark.parametrize(("years", "sd"), [(4, 0.2), (2, 0.05)])
def test_the_true_hypothesis_wins_as_often_as_theory_says(pair, years, sd):
    design = {"observations": {"nets": {"years": f"2001-{2000 + years}", "sd": sd}}}
    table = ss.power(pair, datasets=60, design=design, workers=1).table.query("truth == name")
    chance = stats.norm.cdf(0.1 / 2 / (sd / years**0.5))
    assert stats.binomtest(round(table["wins"].sum() * 60), 120, chance).pvalue > 0.01


def test_a_saved_result_repeats_itself_on_any_number_of_workers(pair, tmp_path, monkeypatch):
    (tmp_path / "plans").mkdir()
    (tmp_path / "plans/rows.csv").write_text("year,biomass,cv\n2002,1,0.01\n")
    (tmp_path / "design.yaml").write_text("observations: {nets: {table: plans/rows.csv}}")
    first = ss.power(
        pair, datasets=3, design=tmp_path / "design.yaml", out=tmp_path / "out", workers=1
    )
    assert "would settle the question" in first.verdict
    assert "anywhere from 44% to 100%" in first.verdict  # Wilson's interval for 3 wins in 3.
    monkeypatch.chdir(tmp_path / "out")
    assert main([*shlex.split(first.summary["repeat"])[1:], "--workers", 2, "--out", "again"]) == 0
    again = ss.open_result("again")
    assert again.summary["simulated"]
    assert again.tables["datasets"].equals(first.tables["datasets"])


def test_an_opened_result_keeps_its_design_and_held_values_when_saved_again(tmp_path, monkeypatch):
    pond.write(tmp_path)
    (tmp_path / "rival.yaml").write_text("extends: pond.yaml")
    (tmp_path / "rows.csv").write_text("year,biomass,cv\n2002,1,0.1\n")
    (tmp_path / "design.yaml").write_text("observations: {nets: {table: rows.csv}}")
    first = ss.power(
        [tmp_path / "pond.yaml", tmp_path / "rival.yaml"],
        datasets=3,
        design=tmp_path / "design.yaml",
        fix=[{"level": 0.0}, {"level": 0.1}],
        out=tmp_path / "out",
        workers=1,
    )
    copy = ss.open_result(first.folder).save(tmp_path / "copy")
    files, copies = (
        {file.relative_to(top): file.read_bytes() for file in top.rglob("*") if file.is_file()}
        for top in (first.folder, copy)
    )
    assert {"design.yaml", "rows.csv", "fix.json"} <= {file.name for file in files}
    assert copies == files
    monkeypatch.chdir(copy)
    assert main([*shlex.split(first.summary["repeat"])[1:], "--workers", 1, "--out", "again"]) == 0
    assert ss.open_result("again").tables["datasets"].equals(first.tables["datasets"])


def test_each_data_set_reaches_a_rival_that_orders_its_rows_otherwise(tmp_path):
    one, other = (coast.write(tmp_path / name) for name in ("one", "other"))
    comment, header, *rows = (tmp_path / "other/nets.csv").read_text().splitlines()
    (tmp_path / "other/nets.csv").write_text("\n".join([comment, header, *rows[::-1]]))
    models, values = [prepare(file).model for file in (one, other)], np.array([[300.0]])
    data = trials.data_set(models[0], values[:, 0], np.random.default_rng(1))
    targets = [trials.target_for(model, data) for model in models] + [models[0].target()]
    ours, theirs, real = (each.log_density(values, each.data).item() for each in targets)
    assert ours == pytest.approx(theirs) != real


def rows_of(file, **observations):
    model = designed(prepare(file).model, read_design({"observations": observations}), None)
    return {each.name: each.components[0] for each in model.observations}


def test_a_design_sets_years_areas_and_cvs_and_adds_a_survey(tmp_path):
    parts = rows_of(
        coast.write(tmp_path),
        nets={"years": [2003, "2009+"], "areas": ["west;middle", "east"], "cv": 0.3},
        eggs={"of": "spawning_biomass", "years": 2005, "sd": 0.1},
    )
    nets = parts["nets"]
    assert sorted(zip(nets.rows.labels("year"), nets.rows.labels("area"), strict=True)) == [
        (year, area) for year in ("2003", "2009", "2010") for area in ("east", "west;middle")
    ]
    assert nets.likelihood.precision["sd"] == pytest.approx(np.log1p(0.09) ** 0.5)
    assert parts["eggs"].rows.labels("year") == ["2005"]


def test_a_design_sets_a_sample_size_and_drops_a_survey(tmp_path):
    parts = rows_of(lake.write(tmp_path), ages={"sample_size": 7, "years": 2000}, index=None)
    assert list(parts) == ["ages"]
    assert list(parts["ages"].likelihood.precision["sample size"]) == [7] * 5


@pytest.mark.parametrize(
    ("observations", "words"),
    [
        ({"net": {"cv": 0.1}}, 'Did you mean "nets"'),
        ({"nets": {"areas": "eastt"}}, 'Did you mean "east"'),
        ({"nets": {"years": "2009-2030"}}, "outside the model's years"),
        ({"nets": {"cvv": 0.1}}, 'Did you mean "cv"'),
        ({"eggs": {"of": "biomass", "sd": 1}}, "needs `years`"),
        ({"nets": 3}, "a design has"),
    ],
)
def test_a_bad_design_is_refused(tmp_path, observations, words):
    with pytest.raises(ss.InputError, match=words):
        rows_of(coast.write(tmp_path), **observations)
