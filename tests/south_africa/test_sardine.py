"""The sardine hypotheses: their data, their priors, and how they follow the real history."""

import runpy

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy import stats

from spatial_stock.cli import main
from spatial_stock.hypothesis.loading import load
from spatial_stock.hypothesis.priors.values import read_values
from spatial_stock.inference.mode.find import find_mode
from spatial_stock.model.model import Model
from tests.south_africa.plain import DATA, PEAK

SIMULATED = DATA / "simulated"
SCRIPT = runpy.run_path(str(SIMULATED / "remake_sardine.py"))


def at_the_truth(name):
    model = Model(load(f"south-africa/{name}"))
    return model, model.parameters.vector(read_values(SIMULATED / name / "truth.yaml"))


def official(file, column):
    table = pd.read_csv(DATA / "yardsticks" / file).query("species == 'sardine'")
    return table[column].to_numpy()


@pytest.fixture(scope="module")
def two_stocks():
    return at_the_truth("two-stock-2016")


@pytest.mark.parametrize("name", SCRIPT["SETS"])
def test_the_script_remakes_each_simulated_set(name, tmp_path):
    SCRIPT["remake"](name, tmp_path)
    bundled = sorted((SIMULATED / name).glob("*.csv"))
    assert [path.name for path in bundled] == sorted(path.name for path in tmp_path.iterdir())
    for path in bundled:
        assert path.read_text().startswith("# simulated")
        old, new = (pd.read_csv(file, comment="#") for file in (path, tmp_path / path.name))
        if "count" in old and np.lib.NumpyVersion(np.__version__) >= "2.5.0":
            # NumPy does not promise its random streams, and from 2.5 a seed gives other counts.
            ours, theirs = old.pop("count"), new.pop("count")
            assert ours.sum() == theirs.sum()
            assert ((ours - theirs) ** 2).sum() < 1.2 * (ours + theirs).sum()
        pd.testing.assert_frame_equal(old, new, rtol=1e-6)


@pytest.mark.parametrize("name", ["sardine-2007", "sardine-2007-peak"])
def test_the_fits_to_real_totals_read_nothing_simulated(name):
    hypothesis = load(f"south-africa/{name}")
    assert not hypothesis.simulated
    assert [each.name for each in Model(hypothesis).observations] == ["november_survey"]


def test_the_true_biomass_of_two_stocks_follows_the_official_history(two_stocks):
    model, truth = two_stocks
    biomass = model.derived(truth[:, None])["total_biomass"].array[..., 0]
    np.testing.assert_allclose(biomass[-1], [142, 546], rtol=0.01)
    # The paper's start of 31 is far below that of the 2015 paper, whose start the truth takes.
    ratios = biomass.sum(1)[2:] / official("biomass_2016.csv", "biomass")[2:]
    np.testing.assert_allclose(ratios, 1, atol=0.2)


def test_the_2016_priors_are_those_of_table_a1(two_stocks):
    model, truth = two_stocks
    values = model.parameters.nested(truth, fixed=False)
    widths = [
        *[0.7, 1, 1, 5.5, 9.84, 5, 0.999, 17.5, 4.95],
        *[10, 10, 9.84, 1, 10, 5.5, 3, 20, 20] * 2,
        *[50] * 4 + [2.99] * 6 + [25] * 32 + [10] * 4,
    ]
    expected = -np.log(widths).sum() + stats.norm.logpdf(values["log_acoustic_bias"], -0.31, 0.094)
    expected += stats.beta.logpdf(
        [values["kink_over_capacity"], *values["move"].values()], 1.05, 1.05
    ).sum()
    lags = abs(np.subtract.outer(range(32), range(32)))
    series = stats.multivariate_normal(cov=2 * values["t0_correlation"] ** lags)
    expected += series.logpdf(list(values["t0_residual"].values()))
    for year, by_stock in values["recruitment_residual"].items():
        for stock, residual in by_stock.items():
            variance = 0.792 if int(year) in PEAK and stock == "western" else 0.25
            expected += stats.norm.logpdf(residual, 0, np.sqrt(variance))
    assert model.evaluate(truth).log_prior == pytest.approx(expected, abs=1e-8)


@pytest.fixture(scope="module")
def unobserved(tmp_path_factory):
    """Without surveys, which refuse values at which a stock has no fish left."""
    file = tmp_path_factory.mktemp("unobserved") / "changed.yaml"
    file.write_text("format: 1\nextends: south-africa/two-stock-2016\nobservations: null\n")
    return Model(load(file))


@settings(max_examples=8, phases=[Phase.generate])
@given(st.lists(st.floats(0, 1), min_size=41, max_size=41))
def test_infection_and_movement_neither_make_nor_lose_fish(two_stocks, unobserved, shares):
    model, truth = unobserved, two_stocks[1]
    moving = [
        name.startswith(("move", "older_move", "infection")) for name in model.parameters.names
    ]
    vector = truth.copy()
    vector[moving] = shares
    tables = model.evaluate(vector).tables()
    numbers, catch = (
        tables[name].groupby(["year", "step", "age"]).numbers.sum().to_numpy().reshape(-1, 4, 6)
        for name in ("numbers", "catch")
    )
    half = np.exp(-np.array([1, 0.8, 0.8, 0.8, 0.8, 0.8]) / 8)
    survivors = ((numbers * half - catch) * half)[:-1, 3]
    survivors[:, 4] += survivors[:, 5]
    np.testing.assert_allclose(numbers[1:, 0, 1:], survivors[:, :5], rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("paper", [2015, 2016])
def test_compare_refuses_a_papers_own_pair_and_points_to_a_fair_one(paper, tmp_path, capsys):
    pair = [f"south-africa/{stocks}-stock-{paper}" for stocks in ("one", "two")]
    assert main(["compare", *pair, "--out", str(tmp_path / "out")]) == 2
    message = " ".join(capsys.readouterr().err.split())
    assert "are fitted to different data" in message
    assert "compare south-africa/one-stock with south-africa/two-stock" in message


def test_the_2007_peak_run_on_the_real_totals_follows_the_official_biomass():
    model = Model(load("south-africa/sardine-2007-peak"))
    mode = find_mode(model.target())
    ours = model.derived(mode.values[:, None])["biomass_1plus"].array[1:, 0]
    theirs = official("assessments_2007.csv", "biomass_1plus")
    surveyed = pd.read_csv(DATA / "observed" / "sardine_november_survey.csv").biomass[:23]
    fitted, raw = np.corrcoef(np.log([theirs, ours, surveyed]))[0, 1:]
    print(f"level {ours.mean() / theirs.mean():.3f}, correlation {fitted:.3f} against {raw:.3f}")
    assert ours.mean() / theirs.mean() == pytest.approx(1, abs=0.3)
    assert fitted > raw


def test_each_2007_carrying_capacity_takes_the_weights_of_its_own_years(tmp_path):
    """B.11 and B.12. The weights of all other years are changed too, and must not count."""
    level = dict.fromkeys(range(1983, 2007), 70.0)
    level |= {1993: 50, 1994: 54, 1996: 58, 2006: 62, 2001: 42, 2002: 44, 2003: 46, 2004: 48}
    ratios = 0, 1, 1.4, 1.69, 1.88, 2
    rows = [f"{y},{a},{w * r / 1.4}\n" for y, w in level.items() for a, r in enumerate(ratios)]
    (tmp_path / "weight.csv").write_text("year,age,weight\n" + "".join(rows))
    file = tmp_path / "weighed.yaml"
    file.write_text("extends: south-africa/sardine-2007-simulated\nweight: weight.csv\n")
    model, truth = at_the_truth("sardine-2007-simulated")
    constant, by_year = (each.derived(truth[:, None]) for each in (model, Model(load(file))))
    for name, mean in ("carrying_capacity", 56), ("peak_carrying_capacity", 45):
        assert by_year[name].array == pytest.approx(constant[name].array * mean / 66.2)


@pytest.mark.parametrize("folder", ["two-stock-2016", "sardine-2004", "anchovy"])
def test_the_manual_lists_the_tables_that_make_a_fit_real(folder, tmp_path):
    page = (DATA.parents[1] / "docs/cases/south-africa.md").read_text(encoding="utf-8")
    for table in (SIMULATED / folder).glob("*.csv"):
        if f"\n| `{table.name}` |" in page:
            (tmp_path / table.name).write_text(table.read_text().split("\n", 1)[1])
    name = f"south-africa/{folder}" + "-simulated" * (folder == "anchovy")
    assert not load(name, data=tmp_path).simulated
