"""Small hypotheses for the tests of advice."""

import json

import numpy as np

import spatial_stock as ss

AGES = np.arange(1, 9)
WEIGHT = 0.1 * AGES
NATURAL = 0.3

LAKE = {
    "format": 1,
    "years": "2001-2006",
    "ages": "1-8+",
    "steps": 1,
    "natural_mortality": NATURAL,
    "weight": "0.1 * age",
    "maturity": "age >= 3",
    "stocks": {"perch": {"recruitment": {"mean": "beverton_holt(spawning_biomass, 1000, 300)"}}},
    "fleets": {"nets": {"catch": 50, "timing": "continuous", "selectivity": "age >= 2"}},
}

COASTS = {
    "format": 1,
    "years": "2001-2006",
    "ages": "0-4+",
    "steps": 4,
    "areas": ["west", "east"],
    "natural_mortality": 0.5,
    "weight": "0.02 * (age + elapsed + 0.5)",
    "maturity": "age >= 2",
    "stocks": {
        "west": {
            "areas": ["west"],
            "recruitment": {"step": 2, "mean": "beverton_holt(spawning_biomass, 1000, 20)"},
        },
        "east": {
            "areas": ["east"],
            "recruitment": {"mean": "ricker(spawning_biomass, 20, 0.02)", "lag": 2},
        },
    },
    "movement": [{"from": "west", "to": "east", "to_stock": "east", "steps": 1, "share": 0.1}],
    "fleets": {
        "seine": {
            "catch": {"west": 4, "east": 2},
            "split": {"step": {1: 0.1, 2: 0.2, 3: 0.3, 4: 0.4}},
            "selectivity": "logistic(age, 1.5, 2)",
        },
        "traps": {"catch": 2, "areas": "east", "steps": 3, "timing": "start"},
    },
}
COASTS_CATCH = 8

NOISE = {"noise": {"prior": "normal(0, 0.5)", "by": ["year"]}}
RESIDUALS = dict(zip(range(2001, 2007), [0.1, 0.5, 0.7, -0.2, -0.6, -0.4], strict=True))


def written(folder, base, name="hypothesis", **changes):
    path = folder / f"{name}.yaml"
    path.write_text(json.dumps(base | changes))
    return path


def run(folder, base, values=None, **changes):
    return ss.run(written(folder, base, **changes), values)


def perch(mean="beverton_holt(spawning_biomass, 1000, 300)", **recruitment):
    return {"perch": {"recruitment": {"mean": mean, **recruitment}}}


def noisy_lake(folder, **changes):
    changes = {"parameters": NOISE, "stocks": perch(deviation="noise"), **changes}
    return run(folder, LAKE, {"noise": RESIDUALS}, **changes)


def series(result, quantity="spawning_biomass", part="total", column="median", **keys):
    rows = result.tables["trajectories"].query("projected")
    for key, value in {"quantity": quantity, "part": part, **keys}.items():
        rows = rows[rows[key] == value]
    return rows[column].to_numpy()


def quotas(result, name, column="median"):
    rows = result.tables["quotas"]
    return rows[rows["quota"] == name][column].to_numpy()
