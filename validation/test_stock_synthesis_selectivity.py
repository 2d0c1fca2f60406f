"""Each pattern of selectivity, and each way of varying by year, beside plain NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import expit

from tests.importers.ss3.sample import AGES, MIDPOINTS, YEARS, Run, line, lines, short

pytestmark = pytest.mark.long

FLAT = {"length_pattern": "0 0 0 0", "selectivity": ""}


def double_normal(x, p, first, gap, height=1.0, end_scale=1.0):
    peak, top, rise, fall, start, end = p
    last = x[int(-1000 - end) - (x[0] > 0)] if end < -1000 else x[-1]
    shoulder = peak + gap + (0.99 * last - peak - gap) * expit(top)

    def one(at):
        up = height * np.exp(-((at - peak) ** 2) / np.exp(rise))
        down = height * np.exp(-((at - shoulder) ** 2) / np.exp(fall))
        if start > -999:
            least = np.exp(-((first - peak) ** 2) / np.exp(rise))
            up = expit(start) + (height - expit(start)) * (up / height - least) / (1 - least)
        if end > -999:
            least = np.exp(-((last - shoulder) ** 2) / np.exp(fall))
            down = height + (end_scale * expit(end) - height) * (down / height - 1) / (least - 1)
        one, two = (expit(20 * (at - c) / (1 + abs(at - c))) for c in (peak, shoulder))
        return up * (1 - one) + one * (height * (1 - two) + down * two)

    found = np.array([one(min(at, last)) for at in x])
    if start < -1000:
        return np.where(np.arange(len(x)) + (x[0] > 0) <= -1001 - start, 1e-6, found)
    return np.where(x < first, one(first) * (x / (first or 1)) ** 2, found)


def scaled(values):
    return values / values.max()


def hermite(x, low, high, values, slopes):
    """The one cubic between two knots."""
    t, width = (x - low) / (high - low), high - low
    ends = (2 * t**3 - 3 * t**2 + 1) * values[0] + (3 * t**2 - 2 * t**3) * values[1]
    return ends + width * ((t**3 - 2 * t**2 + t) * slopes[0] + (t**3 - t**2) * slopes[1])


L, DOME = MIDPOINTS, (27, -1, 4, 4.5, -2, -1)
AHEAD = 0.2 * (12.5 + 0.6 * 35 - L)
SHAPES = [
    ("length", 1, 0, (25, 8), 1 / (1 + 19 ** (-(L - 25) / 8))),
    ("length", 11, 0, (2, 4), [0, 1, 1, 1, 0, 0, 0, 0]),
    ("length", 24, 0, DOME, double_normal(L, DOME, 17.5, 5)),
    *[
        ("length", 24, 0, (*DOME[:4], *codes), double_normal(L, (*DOME[:4], *codes), 17.5, 5))
        for codes in [(-999, -999), (-1003, -1007)]
    ],
    (
        "length",
        22,
        0,
        (25, 0, 4, 5),
        np.exp(-(np.minimum(L - 25, 0) ** 2) / np.e**4 - np.maximum(L - 34.775, 0) ** 2 / np.e**5),
    ),
    ("length", 25, 0, (0.2, 0.6, 0.3), np.exp(0.3 * AHEAD) / (1 - 0.3 * (1 - np.exp(AHEAD)))),
    (
        "length",
        9,
        0,
        (20, 0.3, 15, 0.2, 2, 1),
        scaled((L > 15) * expit(0.3 * (L - 20)) * (1 - expit(0.2 * (L - 35))) + 1e-6),
    ),
    (
        "length",
        6,
        3,
        (20, 40, -2, 0, -1),
        scaled(np.exp(np.interp(L, [12.5, 20, 30, 40], [-10, -2, 0, -1]))),
    ),
    (
        "length",
        27,
        2,
        (0, 0.3, -0.1, 15, 35, -2, 0),
        scaled(np.exp(hermite(L.clip(max=37.5), 15, 35, (-2, 0), (0.3, -0.1)))),
    ),
    ("age", 11, 0, (2, 4), [0, 0, 1, 1, 1, 0, 0]),
    ("age", 212, 0, (3, 2), (AGES >= 2) / (1 + 19 ** (-(AGES - 3) / 2))),
    ("age", 14, 0, (-9, -8, 1, -999, 2, -7, -999), expit(np.array([-9, -8, 1, 1, 2, -7, -7]) + 7)),
    ("age", 16, 0, (0, 1), np.exp(-(np.minimum(AGES - 3, 0) ** 2) / np.e)),
    ("age", 17, 4, (-1000, 0, 1, -999, -0.5), np.exp([-99, -2, -1, 0, -0.5, -0.5, -0.5])),
    ("age", 17, -2, (0, 1, -0.5), np.exp([-1, 0, -0.5, -99, -99, -99, -99])),
    ("age", 41, 2, (1, 2, 0, 1, 2), np.exp([-2, -1, 1, 1, 1, 1, 1])),
    ("age", 20, 0, (2, -1, 0, 1, -2, 0), double_normal(AGES, (2, -1, 0, 1, -2, 0), 0, 1)),
    (
        "age",
        20,
        0,
        (2.5, -1, 0, 1, -1002, -1005),
        double_normal(AGES, (2.5, -1, 0, 1, -1002, -1005), 0, 1),
    ),
]


@pytest.mark.parametrize(("axis", "pattern", "special", "values", "expected"), SHAPES)
def test_patterns_of_selectivity(tmp_path, axis, pattern, special, values, expected):
    changes = FLAT | {f"{axis}_pattern": f"{pattern} 0 0 {special}", "selectivity": lines(*values)}
    run = Run(tmp_path, {"s": (f"trawl_{axis}_selectivity", axis)}, **changes)
    assert_allclose(run["s"], expected, atol=1e-9)


def test_one_sex_is_offset_from_the_other(tmp_path):
    asked = {"s": ("trawl_length_selectivity", "state, length")}
    offsets = lines(*DOME, 2, 0.5, -0.5, 1, 0.8)
    run = Run(tmp_path, asked, length_pattern="24 0 3 0", selectivity=offsets)
    males = double_normal(L, (29, -1, 4.5, 4, -2, 0), 17.5, 5, 0.8, 0.8)
    assert_allclose(run["s"], [double_normal(L, DOME, 17.5, 5), males])
    run = Run(tmp_path, asked, length_pattern="1 0 2 0", selectivity=lines(25, 8, 30, 0, 0.5, -1))
    males = 1 / (1 + 19 ** (-(L - 25) / 8))
    females = males * np.exp(np.interp(L, [12.5, 30, 47.5], [0, 0.5, -1]))
    assert_allclose(run["s"], scaled(np.array([females, males])))


STEPS, COVARIATE = np.array([0, 1, -2, 0.5, 0, 0]), np.array([0, 2, 0, -1, 0, 0])
TREND = stats.norm.cdf(YEARS, 2003, 2)
VARIATIONS = [
    ("0 0 0 0 0 1 0", (0.1, 0.2), 25 * np.exp([0, 0.1, 0.1, 0, 0.2, 0.2])),
    ("0 0 0 0 0 1 1", (1, 2), [25, 26, 26, 25, 27, 27]),
    ("0 0 0 0 0 1 2", (20, 30), [25, 20, 20, 25, 30, 30]),
    ("0 0 0 0 0 1 3", (1, 2), [25, 26, 26, 25, 28, 28]),
    ("0 0 0 0 0 -2 0", (30, 2003, 2), 25 + 5 * (TREND - TREND[0]) / (TREND[-1] - TREND[0])),
    ("101 0 0 0 0 0 0", (0.1,), 25 * np.exp(0.1 * COVARIATE)),
    ("201 0 0 0 0 1 1", (1, 2, 0.5), [25, 27, 26, 24.5, 27, 27]),
    ("401 0 0 0 0 0 0", (0.5, 0.2), 50 * expit(0.2 * (COVARIATE - 0.5))),
    ("0 1 2002 2004 3 0 0", (0.1, 0), 25 * np.exp(0.1 * STEPS)),
    ("0 3 2002 2004 3 0 0", (2, 0), [25, 27, 23, 24, 25, 25]),
    ("0 23 2002 2004 3 0 0", (2, 0), [25, 27, 23, 24, 24, 24]),
    ("0 5 2002 2004 3 0 0", (0.3, 0), 10 + 30 * expit(0.3 * STEPS)),
]


@pytest.mark.parametrize(("varying", "extras", "expected"), VARIATIONS)
def test_parameters_that_vary_by_year(tmp_path, varying, extras, expected):
    run = Run(
        tmp_path,
        {"s": ("at(trawl_length_selectivity, length=27)", "year")},
        vectors={"parm_dev": STEPS[1:4]},
        blocks="1\n2\n2002 2003 2005 -1",
        environment="1\n2002 1 2\n2004 1 -1\n-9999 0 0",
        selectivity=line(25, varying=varying, bounds="10 40") + line(8) + short(*extras),
    )
    assert_allclose(run["s"], 1 / (1 + 19 ** (-(27 - np.array(expected)) / 8)), rtol=1e-6)
