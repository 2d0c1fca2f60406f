"""The robust, binomial and normal-error likelihoods, on a model whose predictions are known."""

import numpy as np
import pytest
from scipy import stats

from spatial_stock.comparison.comparable import require_comparable
from spatial_stock.faults import InputError
from spatial_stock.hypothesis.loading import load
from spatial_stock.model.model import Model

POND = """
format: 1
years: 2001-2002
steps: 1
ages: 0-2
states: [clean, infected]
lengths: {first: 5, last: 20, width: 5}
length_at_age: {mean: 8 + 5 * age, sd: 3}
natural_mortality: 0
weight: 1
maturity: 1
stocks:
  carp:
    start: {numbers: {age: {0: 0, 1: 30, 2: 20}}}
    recruitment: {mean: 50}
state_changes: [{from: clean, to: infected, years: 2002, share: 0.4}]
observations:
  seen: {table: seen.csv, of: numbers, %s}
"""
KEY = np.diff(stats.norm.cdf([-np.inf, 10, 15, 20, np.inf], [[8], [13], [18]], 3))
FIRST, SECOND = np.array([50, 30, 20]) @ KEY, np.array([50, 50, 30]) @ KEY
EXPECTED = np.concatenate([FIRST / 100, SECOND / 130])
COUNTS = np.array([40, 30, 20, 10, 30, 50, 20, 0])
SHARES = COUNTS / 100
LENGTHS = "year,length,count\n" + "".join(
    f"{2001 + i // 4},{5 + 5 * (i % 4)},{count}\n" for i, count in enumerate(COUNTS)
)


@pytest.fixture
def pond(tmp_path):
    def build(settings, table):
        (tmp_path / "seen.csv").write_text(table)
        (tmp_path / "pond.yaml").write_text(POND % settings)
        return Model(load(tmp_path / "pond.yaml"))

    return build


def log_likelihood(model):
    return model.evaluate(np.zeros(0)).log_likelihood["seen"]


@pytest.mark.parametrize(("z", "counts_as"), [(0, 0), (1, 1), (-5, -5 / 2**0.2), (400, 5)])
def test_a_robust_residual_never_counts_as_more_than_five(pond, z, counts_as):
    observed = 100 * np.exp(0.01 * z)
    model = pond("likelihood: robust_lognormal, sd: 0.01", f"year,numbers\n2001,{observed}\n")
    expected = stats.norm.logpdf(counts_as) - np.log(0.01 * observed)
    assert log_likelihood(model) == pytest.approx(expected, abs=1e-4)


def test_prevalence_at_length_is_binomial(pond):
    table = "year,length,count,sample_size\n2002,5,1,20\n2002,15+,9,25\n2001,10,0,30\n"
    infected = 0.4 * np.array([0, 50, 30]) @ KEY
    chances = infected[0] / SECOND[0], infected[2:].sum() / SECOND[2:].sum(), 0
    expected = stats.binom.logpmf([1, 9, 0], [20, 25, 30], chances).sum()
    assert log_likelihood(pond("likelihood: binomial, states: infected", table)) == pytest.approx(
        expected
    )


def test_a_binomial_may_count_one_age_among_all(pond):
    model = pond("likelihood: binomial, over: age, ages: 1, sample_size: 10", "year,n\n2001,4\n")
    assert log_likelihood(model) == pytest.approx(stats.binom.logpmf(4, 10, 0.3))


def test_roots_of_shares_are_normal_with_a_given_sd(pond):
    expected = stats.norm.logpdf(np.sqrt(SHARES), np.sqrt(EXPECTED), 0.1).sum()
    model = pond("likelihood: square_root, sd: 0.1, likelihood_weight: 0.5", LENGTHS)
    assert log_likelihood(model) == pytest.approx(expected / 2)


def test_an_adjusted_lognormal_leaves_out_empty_bins_and_says_so(pond):
    model, seen = pond("likelihood: adjusted_lognormal, sd: 0.1", LENGTHS), SHARES[:-1]
    expected = stats.lognorm.logpdf(seen, 0.1 / np.sqrt(seen), scale=EXPECTED[:-1]).sum()
    assert log_likelihood(model) == pytest.approx(expected)
    assert "seen.csv:9: 1 bin(s)" in "".join(model.warnings)


@pytest.mark.parametrize("name", ["square_root", "adjusted_lognormal"])
def test_no_given_sd_fits_better_than_the_closed_form(pond, name):
    fitted = log_likelihood(pond(f"likelihood: {name}", LENGTHS))
    given = [
        log_likelihood(pond(f"likelihood: {name}, sd: {sd}", LENGTHS))
        for sd in np.geomspace(0.04, 0.2, 15)
    ]
    assert 0 <= fitted - max(given) < 0.05


def test_rows_share_a_fitted_sd_by_group_and_only_some_inform_it(pond):
    errors = (np.sqrt(SHARES) - np.sqrt(EXPECTED)).reshape(2, 4)
    small, large = (np.sqrt(np.mean(part**2)) for part in (errors[:, 0], errors[:, 1:3]))
    expected = stats.norm.logpdf(errors, 0, [small, large, large, large]).sum()
    model = pond("likelihood: square_root, sd_group: length < 10, sd_from: length < 20", LENGTHS)
    assert log_likelihood(model) == pytest.approx(expected)


def test_a_year_offset_moves_the_rows_and_keeps_their_labels(pond):
    model = pond("sd: 0.1, year_offset: -1", "year,numbers\n2001,7\n2002,90\n2003,120\n")
    table = model.evaluate(np.zeros(0)).tables()["observations"]
    assert table[["year", "predicted"]].to_numpy().tolist() == [[2002, 100], [2003, 130]]
    assert model.table_uses()[0].left_out == {"outside the model's years": 1}


def test_compare_warns_of_a_likelihood_that_is_no_density(pond):
    model = pond("likelihood: square_root", LENGTHS)
    assert "does not integrate to 1" in "".join(require_comparable([model, model]))


@pytest.mark.parametrize(
    ("settings", "table", "complaint"),
    [
        ("likelihood: binomial, sample_size: 9", "year,n\n2002,3\n", "`states: infected`"),
        ("likelihood: binomial, states: infected", "year,n\n2002,3\n", "csv:2: .* number examined"),
        (
            "likelihood: binomial, states: infected, sample_size: 2",
            "year,n\n2002,3\n",
            "csv:2: .* from 0 to its sample size",
        ),
        (
            "likelihood: binomial, states: infected, sample_size: 9",
            "year,n\n2001,3\n",
            "csv:2: .* can have nothing",
        ),
        ("likelihood: square_root, sd: 0", LENGTHS, "must be above 0"),
        ("likelihood: square_root, sd_from: 0", LENGTHS, "fewer than two rows"),
    ],
)
def test_what_has_no_likelihood_is_refused(pond, settings, table, complaint):
    with pytest.raises(InputError, match=complaint):
        pond(settings, table)
