"""A hypothesis that reads a column as `fleet`, against one that reads it as `area`."""

import numpy as np
import pytest
from scipy import stats

from spatial_stock.comparison.comparable import require_comparable
from spatial_stock.comparison.leads import influential, lead_by_point
from spatial_stock.comparison.pointwise import pointwise
from spatial_stock.comparison.trials import data_set, target_for
from spatial_stock.faults import InputError
from tests.building import BAYS, POND, model_of
from tests.observations.samples import TOTAL

ROWS = ["2001,west,400", "2001,east,90", "2002,east,150", "2002,west,300"]
AGES = "year,area,age,count\n" + "".join(
    f"2001,{area},{age},{age + len(area) * (area == 'west')}\n"
    for area in ("west", "east")
    for age in (1, 2, 3)
)


def model(base, options="", rows=ROWS):
    text = f"""observations:
  index: {{table: {{table: i.csv{options}}}, of: numbers, sd: 0.3}}
  ages: {{table: {{table: a.csv{options}}}, of: numbers, likelihood: multinomial, sample_size: 9}}
"""
    return model_of(text, base, i="\n".join(["year,area,value", *rows]), a=AGES)


def pooled(west, east, rows=ROWS):
    base = POND + f"fleets: {{{west}: {{catch: 0}}, {east}: {{catch: 0}}}}"
    options = f", columns: {{fleet: area}}, labels: {{fleet: {{west: {west}, east: {east}}}}}"
    return model(base.replace("mean: 1}", "mean: 50}"), options, rows)


@pytest.mark.parametrize("arguments", [("a", "z"), ("z", "a"), ("west", "east", ROWS[::-1])])
def test_the_same_rows_are_paired_whatever_the_fleets_are_called(arguments):
    models = [pooled(*arguments), model(BAYS)]
    assert require_comparable(models) == require_comparable(models[::-1]) == []
    points = [pointwise(each, np.zeros((0, 50))) for each in models]
    found = lead_by_point(points).query("source == 'index'").sort_values(["year", "area"])
    seen, shares = np.array([90, 400, 150, 300]), np.array([20, 80, 20, 80])
    ours, theirs = (stats.lognorm.logpdf(seen, 0.3, scale=each * TOTAL) for each in (50, shares))
    np.testing.assert_allclose(found["lead"], ours - theirs)
    most = influential(points, 0.0)
    np.testing.assert_allclose(most["lead_without"], -most["lead"], atol=1e-9)

    data = data_set(models[1], np.zeros(0), np.random.default_rng(0))
    logs = [target_for(each, data).data["observed"]["index/0/log"] for each in models]
    assert logs[0].tolist() == logs[1][:: -1 if arguments[2:] else 1].tolist()


@pytest.mark.parametrize(
    ("rows", "complaint"),
    [(ROWS[:3], "has a row for"), ([*ROWS[:3], "2002,west,301"], "is 301 against 300")],
)
def test_other_rows_are_still_refused(rows, complaint):
    with pytest.raises(InputError, match=complaint):
        require_comparable([pooled("a", "z", rows), model(BAYS)])
