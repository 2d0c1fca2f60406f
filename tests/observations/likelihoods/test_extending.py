"""The likelihood that the manual works through, taken from its page and registered as it says."""

import importlib.util
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import spatial_stock as ss
from spatial_stock.observations.likelihoods import LIKELIHOODS
from tests.diagnostics import lake
from tests.test_docs import ROOT, blocks

ERRORS = stats.hypsecant(scale=0.1 * 2 / np.pi)


def first_block(language):
    page = ROOT / "docs/developing/extending.md"
    return next(block.text for block in blocks(page) if block.language == language)


@pytest.fixture(scope="module")
def fit(tmp_path_factory):
    folder = tmp_path_factory.mktemp("extending")
    (folder / "secant.py").write_text(first_block("python"))
    spec = importlib.util.spec_from_file_location("secant", folder / "secant.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    (line,) = (line[1:] for line in first_block("diff").splitlines() if line.startswith("+"))
    ((name, likelihood),) = eval(f"{{{line}}}", {"secant": module}).items()
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, "secant", module)
        patch.setitem(LIKELIHOODS, name, likelihood)
        yield ss.fit(lake.write(folder, extra=first_block("yaml")), out=folder / "fit")


def index_of(result):
    return result.tables["observations"].query("observation == 'index'")


def test_it_is_fitted_with_scipys_density(fit):
    rows = index_of(fit)
    logs = np.log(rows["observed"])
    expected = ERRORS.logpdf(logs - np.log(rows["predicted"])) - logs
    assert fit.summary["converged"]
    assert fit.summary["warnings"] == []
    assert set(rows["likelihood"]) == {"secant"}
    np.testing.assert_allclose(rows["log_likelihood"], expected, rtol=1e-10)


def test_it_is_simulated_with_its_own_errors(fit):
    drawn = (ss.simulate(fit.hypothesis, fit.values, seed=seed) for seed in range(1, 13))
    rows = pd.concat(index_of(ss.run(each.hypothesis, fit.values)) for each in drawn)
    assert stats.kstest(np.log(rows["observed"] / rows["predicted"]), ERRORS.cdf).pvalue > 0.01


def test_it_is_diagnosed_as_an_index(fit):
    found = ss.diagnose(fit, peels=2, skip=["jitter", "profiles"], workers=1)
    assert found.failed_checks == []
    for table in ("residuals", "predictive_intervals", "forecasts"):
        assert "index" in set(found.tables[table]["observation"])


def test_the_report_shows_its_fit(fit):
    drawn, complaints = ss.plot_table(fit, "indices"), []
    np.testing.assert_allclose(drawn["residual"], index_of(fit)["residual"])
    np.testing.assert_allclose(drawn["observed_high"] / drawn["observed"], np.exp(0.196), rtol=1e-5)
    page = ss.write_report(fit, warn=complaints.append).read_text()
    assert complaints == []
    assert ss.plot(fit, "indices").axes
    assert 'id="figure-indices"' in page
