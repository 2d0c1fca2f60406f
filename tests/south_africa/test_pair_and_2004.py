"""The like-for-like pair, and the two models of the 2004 paper."""

import shutil

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import spatial_stock as ss
from spatial_stock import bundled
from spatial_stock.comparison.comparable import require_comparable
from spatial_stock.hypothesis.priors.values import read_values
from spatial_stock.model.model import Model
from spatial_stock.model.simulation import simulate

DATA = bundled.root() / "data/south-africa"
SETS = {"two-stock": "by-coast", "anchovy-simulated": "anchovy", "sardine-2004": "sardine-2004"}
WEIGHTS = 66.2 / 1.4 * np.array([0, 1, 1.4, 1.69, 1.88, 2])


def model_of(name, data=None):
    return Model(ss.load(f"south-africa/{name}", data=data))


def truth_of(name):
    return read_values(DATA / "simulated" / SETS[name] / "truth.yaml")


def derived_at(model, values):
    vector = model.parameters.vector(values)
    return {name: each.array[..., 0] for name, each in model.derived(vector[:, None]).items()}


def plain_biomass(values, two_stocks):
    """November biomass by year and coast, from the pair's description and no engine."""
    catch = pd.read_csv(DATA / "observed/sardine_catch.csv", index_col=["year", "area"])
    ages, mortality = np.arange(6), np.array([1, 0.8, 0.8, 0.8, 0.8, 0.8])
    alive = np.exp(-np.r_[0, mortality[:-1]].cumsum()) / np.where(ages == 5, 1 - np.exp(-0.8), 1)
    hinge = values["hinge_share"] * (alive * WEIGHTS)[2:].sum()
    numbers = values["first_one_year_olds"] * np.exp(-1.3 * (ages - 1)) * (ages > 0)
    numbers, found = np.outer([1, 0], numbers), []
    correlation = values["share_correlation"]
    for year in range(1983, 2016):
        innovation = values["share_innovation"][year]
        if year == 1983:
            wander = innovation
        else:
            wander = correlation * wander + np.sqrt(1 - correlation**2) * innovation
        share = 1 / (1 + np.exp(-values["share_mean"] - values["share_sd"] * wander))
        deviation = values["recruitment_deviation"][year]
        if two_stocks:
            moving = share * np.where(ages > 1, values["older_movement"], 1)
            moving = values["first_south_share"] if year == 1983 else moving
            numbers += np.outer([-1, 1], numbers[0] * moving)
            south = values["south_recruit_share"]
            most = values["most_recruits"] * np.array([1 - south, south])
            deviations = [deviation, values["south_deviation"][year]]
            spawners = numbers[:, 2:] @ WEIGHTS[2:]
            numbers[:, 0] = np.minimum(most, spawners / hinge) * np.exp(deviations)
        else:
            total = numbers.sum(0)
            curve = min(values["most_recruits"], total[2:] @ WEIGHTS[2:] / hinge)
            total[0] = curve * np.exp(deviation)
            numbers = np.outer([1 - share, share], total)
        found.append(numbers @ WEIGHTS)
        if year == 2015:
            return np.array(found)
        weights = (WEIGHTS + WEIGHTS[np.minimum(ages + 1, 5)]) / 2
        numbers *= np.exp(-mortality / 2)
        for fish, coast in zip(numbers, ["west", "south"], strict=True):
            directed, bycatch = catch.loc[year + 1, coast]
            fish[0] -= bycatch / weights[0]
            fish[1:] *= 1 - directed / (fish[1:] @ weights[1:])
        numbers *= np.exp(-mortality / 2)
        numbers = np.c_[np.zeros(2), numbers[:, :4], numbers[:, 4:].sum(1)]


@pytest.mark.parametrize("name", ["one-stock", "two-stock"])
def test_the_pair_matches_a_plain_loop(name):
    model = model_of(name)
    names = {each.name for each in model.parameters.declared}
    truth = model_of("two-stock").parameters
    values = truth.nested(truth.vector(truth_of("two-stock")))
    values = {
        key: {int(year): x for year, x in value.items()} if isinstance(value, dict) else value
        for key, value in values.items()
        if key in names
    }
    expected = plain_biomass(values, name == "two-stock")
    assert derived_at(model, values)["biomass_by_coast"] == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("name", SETS)
def test_the_simulated_tables_follow_from_the_true_values_and_the_seed(name, tmp_path):
    model = model_of(name)
    vector = model.parameters.vector(truth_of(name))
    assert model.hypothesis.simulated
    assert model.evaluate(vector).log_penalty == 0
    for table, content in simulate(model, vector, seed=1).items():
        (tmp_path / table).write_bytes(content)
        made, kept = (
            pd.read_csv(folder / table, comment="#")
            for folder in (tmp_path, DATA / "simulated" / SETS[name])
        )
        pd.testing.assert_frame_equal(made, kept, rtol=1e-6)


@pytest.mark.parametrize("folder", SETS.values())
def test_each_set_holds_the_real_catch(folder):
    (catch,) = (DATA / "simulated" / folder).glob("*_catch.csv")
    assert catch.read_bytes() == (DATA / "observed" / catch.name).read_bytes()


def test_the_true_history_ends_at_the_papers_biomass():
    biomass = derived_at(model_of("two-stock"), truth_of("two-stock"))["biomass_by_coast"]
    assert biomass[-1] == pytest.approx([142, 546], rel=0.02)


@pytest.mark.parametrize(("name", "printed"), [("anchovy-simulated", 2307), ("sardine-2004", 6267)])
def test_the_2004_papers_values_give_its_carrying_capacity(name, printed):
    found = derived_at(model_of(name), truth_of(name))["carrying_capacity"]
    assert found == pytest.approx(printed, rel=0.02)


def test_the_pair_can_be_compared_and_with_a_real_survey_is_not_simulated(tmp_path):
    source = DATA / "simulated/by-coast/november_biomass.csv"
    shutil.copy(source, tmp_path)
    assert model_of("one-stock", tmp_path).hypothesis.simulated
    (tmp_path / source.name).write_text(source.read_text().split("\n", 1)[1])
    pair = [model_of(name, tmp_path) for name in ("one-stock", "two-stock")]
    assert require_comparable(pair) == []
    assert not any(model.hypothesis.simulated for model in pair)


@pytest.mark.parametrize(
    ("parameter", "estimates", "printed"),
    [
        ("log_most_recruits", [np.log(91.811)], 5.44),
        ("log_most_recruits", [np.log(380.609)], 7.75),
        ("recruit_bias", [1.045], 0.61),
        ("recruit_bias", [1.331], 0.93),
        ("age_bias", [1.189, 0.781, 1.043, 0.884, 1.006], 4.50),
    ],
)
def test_the_2004_sardine_priors_give_the_log_priors_of_table_5(parameter, estimates, printed):
    written = ss.load("south-africa/sardine-2004").file.parameters[parameter].prior
    priors = {
        "normal": stats.norm,
        "lognormal": lambda median, sd: stats.lognorm(sd, scale=median),
        "log": np.log,
    }
    found = -eval(written, priors).logpdf(estimates).sum()
    # The paper's density is that of the recruits, and ours that of their log.
    found += estimates[0] if parameter.startswith("log_") else 0
    assert found == pytest.approx(printed, abs=0.006)
