"""A survey goes on into the future with the errors that its likelihood has."""

import numpy as np
import pytest
from scipy import stats

import spatial_stock as ss
from tests.management.stocks import LAKE, run

INDEX = {"table": "index.csv", "of": "numbers", "ages": 1, "sd": 0.3}
OBSERVATIONS = {
    "plain": INDEX,
    "wild": INDEX | {"likelihood": "log_student_t", "degrees_of_freedom": 2},
    "limited": INDEX | {"detection_limit": 700},
    "profiled": INDEX | {"catchability_method": "profiled"},
    "integrated": INDEX | {"catchability_method": "integrated", "catchability_sd": 0.4},
    "mean": INDEX | {"ages": "1-2", "average": "age"},
    "means": INDEX | {"table": "ages.csv", "ages": "1-2", "average": "weight"},
}


@pytest.fixture(scope="module")
def lake(tmp_path_factory):
    folder = tmp_path_factory.mktemp("surveys")
    (folder / "index.csv").write_text("year,value\n2005,2000\n2006,8000\n")
    (folder / "ages.csv").write_text("year,age,value\n2006,1,1\n2006,2,1\n")
    stocks = {"perch": {"recruitment": {"mean": 1000}}}
    return run(folder, LAKE, observations=OBSERVATIONS, stocks=stocks)


def test_each_survey_has_its_own_errors_limit_and_catchability(lake):
    seen = {}
    surveys = {name: {"observation": name} for name in OBSERVATIONS if name != "means"}
    keys = {"surveys": surveys, "quotas": {"tac": {"rule": lambda known: seen.update(known) or 0}}}
    ss.project(lake, procedure=keys, years=1, runs=1000)
    precision, survivors = 2 / 0.3**2 + 1 / 0.4**2, np.exp(-0.3)
    logs = {
        "plain": stats.norm(np.log(1000), 0.3),
        "wild": stats.t(2, np.log(1000), 0.3),
        "profiled": stats.norm(np.log(4000), 0.3),
        "integrated": stats.norm(
            np.log(1000) + np.log(4) * 2 / 0.3**2 / precision, np.sqrt(0.3**2 + 1 / precision)
        ),
        "mean": stats.norm(np.log((1 + 2 * survivors) / (1 + survivors)), 0.3),
    }
    for name, right in logs.items():
        assert stats.kstest(np.log(seen[name][-1]), right.cdf).pvalue > 0.002, name
    limited = seen["limited"][-1]
    assert (limited == 0).mean() == pytest.approx(logs["plain"].cdf(np.log(700)), abs=0.03)
    assert limited[limited > 0].min() >= 700


def test_averages_are_not_added_up(lake):
    keys = {"surveys": {"size": {"observation": "means"}}, "quotas": {"tac": {"rule": 0}}}
    with pytest.raises(ss.InputError, match="averages, which cannot be added up"):
        ss.project(lake, procedure=keys, years=1, runs=2)
