import io

import numpy as np
import pandas as pd
import pytest

from spatial_stock.faults import InputError
from spatial_stock.hypothesis.loading import load
from spatial_stock.model.model import Model
from spatial_stock.model.simulation import simulate

STEADY = """
format: 1
years: 2001-2400
steps: 1
ages: 0-2
natural_mortality: log(2)
weight: 1
maturity: 1
stocks: {carp: {recruitment: {mean: 400}}}
"""
"""400, 200 and 100 fish at ages 0 to 2, in every year."""
EXACT = "of: numbers, sd: 1.0e-12"


@pytest.fixture
def model_of(tmp_path):
    def build(observations, table, rest=""):
        (tmp_path / "seen.csv").write_bytes(table.encode() if isinstance(table, str) else table)
        (tmp_path / "pond.yaml").write_text(f"{STEADY}observations: {{{observations}}}\n{rest}")
        return Model(load(tmp_path / "pond.yaml"))

    return build


def drawn(model, seed=1):
    comment, text = simulate(model, np.zeros(0), seed)["seen.csv"].decode().split("\n", 1)
    assert comment.startswith("# simulated")
    return text


def every_year(header, *rows):
    return header + "".join(f"\n{year},{row}" for year in range(2001, 2401) for row in rows)


@pytest.mark.parametrize(
    ("options", "given", "wanted"),
    [
        ("", "year,0,1,2\n2001,1,1,NA\n", "year,0,1,2\n2001,400,200,NA\n"),
        ("", "year;age;n\n2001;1+;0,5\n", "year;age;n\n2001;1+;300\n"),
        (", scale: 8", "year;n\n2001;0,5\n", "year;n\n2001;87,5\n"),
        ("", "Notes\nyear n\n2001 3\n1999 4\n", "year n\n2001 700\n1999 NA\n"),
        (
            ", rows: {gear: net}",
            "year,gear,n\n2001,net,3\n2001,rod,4\n",
            "year,gear,n\n2001,net,700\n2001,rod,4\n",
        ),
        (", duplicates: add", "year,n\n2001,3\n2001,4\n", "year,n\n2001,700\n2001,0\n"),
    ],
    ids=["wide", "pooled", "scaled", "unused-row", "filtered", "added"],
)
def test_a_table_keeps_its_layout_and_reads_back(model_of, options, given, wanted):
    observation = f"seen: {{table: {{table: seen.csv{options}}}, {EXACT}}}"
    model = model_of(observation, given)
    assert drawn(model) == wanted
    again = model_of(observation, simulate(model, np.zeros(0), 1)["seen.csv"])
    table = again.evaluate(np.zeros(0)).tables()["observations"]
    assert again.hypothesis.simulated
    np.testing.assert_allclose(table.observed, table.predicted)


def test_an_index_scatters_by_its_sd_and_its_additional_variance(model_of):
    settings = "of: numbers, sd: 0.3, additional_variance: 0.16, likelihood: robust_lognormal"
    model = model_of(f"seen: {{table: seen.csv, {settings}}}", every_year("year,n", "1"))
    logs = np.log(pd.read_csv(io.StringIO(drawn(model))).n / 700)
    assert (logs.mean(), logs.std()) == pytest.approx((0, 0.5), abs=0.07)


def test_rows_that_share_one_sd_each_get_an_error_of_their_own(model_of):
    model = model_of("seen: {table: seen.csv, of: numbers, sd: 0.3}", every_year("year,n", "1"))
    likelihood = model.observations[0].components[0].likelihood
    values = likelihood.simulate(np.random.default_rng(1), model.evaluate(np.zeros(0)))
    assert np.log(values).std() == pytest.approx(0.3, abs=0.04)


@pytest.mark.parametrize("name", ["multinomial", "square_root", "adjusted_lognormal"])
def test_a_composition_is_a_multinomial_sample_that_keeps_its_total(model_of, name):
    settings = f"of: numbers, likelihood: {name}, sample_size: 70"
    model = model_of(f"seen: {{table: seen.csv, {settings}}}", every_year("year,0,1,2", "60,5,5"))
    counts = pd.read_csv(io.StringIO(drawn(model)), index_col="year")
    assert (counts.sum(axis=1) == 70).all()
    np.testing.assert_allclose(counts.mean(), [40, 20, 10], atol=0.6)
    np.testing.assert_allclose(counts.var(), [120 / 7, 100 / 7, 60 / 7], rtol=0.2)


def test_a_binomial_count_has_its_mean_and_variance(model_of):
    settings = "of: numbers, likelihood: binomial, over: age, ages: 0, sample_size: 70"
    model = model_of(f"seen: {{table: seen.csv, {settings}}}", every_year("year,n", "0"))
    counts = pd.read_csv(io.StringIO(drawn(model))).n
    assert counts.mean() == pytest.approx(40, abs=0.6)
    assert counts.var() == pytest.approx(120 / 7, rel=0.2)


def test_the_seed_alone_decides_an_observations_noise(model_of):
    table, own = "year,age,n\n2001,0,1\n2001,1,1\n", "table: seen.csv, of: numbers, sd: 0.3"
    alone = model_of(f"young: {{{own}, ages: 0}}", table)
    both = model_of(f"old: {{{own}, ages: 1}}, young: {{{own}, ages: 0}}", table)
    assert drawn(alone) == drawn(alone) != drawn(alone, seed=2)
    assert drawn(both).split()[:2] == drawn(alone).split()[:2]
    assert "NA" not in drawn(both)


def test_a_value_that_is_also_an_input_is_refused(model_of):
    fleet = "fleets: {nets: {catch: seen.csv}}"
    model = model_of(
        "seen: {table: seen.csv, of: catch, sd: 0.1}", every_year("year,n", "1"), fleet
    )
    with pytest.raises(InputError, match=r"seen\.csv:2: .* copy of the table"):
        drawn(model)


def test_a_composition_with_no_sample_size_is_refused(model_of):
    settings = "of: numbers, likelihood: square_root"
    model = model_of(f"seen: {{table: seen.csv, {settings}}}", "year,0,1,2\n2001,3,2,1\n")
    with pytest.raises(InputError, match="set `sample_size`"):
        drawn(model)


def test_a_workbook_is_refused_with_the_way_out(model_of):
    book = io.BytesIO()
    pd.DataFrame({"year": [2001], "n": [3]}).to_excel(book, index=False)
    with pytest.raises(InputError, match="as CSV"):
        drawn(model_of(f"seen: {{table: seen.csv, {EXACT}}}", book.getvalue()))
