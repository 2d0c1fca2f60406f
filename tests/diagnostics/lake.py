"""A small assessment whose data are made by plain loops, with or without a planted fault."""

import numpy as np

YEARS = np.arange(1991, 2016)
AGES = np.arange(1, 6)
MORTALITY, INDEX_SD, SAMPLE = 0.3, 0.1, 100
FISHING = np.array([0.2, 0.6, 1, 1, 1])

TEXT = """\
format: 1
title: A made-up lake
years: 1991-2015
steps: 1
ages: 1-5+
parameters:
  level: {prior: "lognormal(1000, 1)"}
  deviation: {prior: "normal(0, 0.3)", by: [year]}
  catchability: {prior: "lognormal(1, 1)"}
natural_mortality: 0.3
weight: age
maturity: age > 1
stocks:
  perch:
    recruitment: {mean: level, deviation: deviation}
fleets:
  nets: {catch: catch.csv, timing: start, selectivity: {age: {1: 0.2, 2: 0.6, 3+: 1}}}
observations:
  index: {table: index.csv, of: biomass, catchability: catchability, sd: 0.1}
  ages: {table: ages.csv, of: numbers, likelihood: multinomial, sample_size: 100}
"""


def write(folder, seed=0, jump=1.0, reported=1.0, since=2010, clumping=1, extra=""):
    """From `since`, catchability is times `jump`, and `reported` of the catch is on record.

    Fish are sampled in identical clumps of `clumping`. `extra` is a file that extends the lake's.
    """
    random = np.random.default_rng(seed)
    numbers = 1000 * np.exp(-MORTALITY * (AGES - 1))
    numbers[-1] /= 1 - np.exp(-MORTALITY)
    tables = {"catch": ["year,catch"], "index": ["year,biomass"], "ages": ["year,age,count"]}
    for year, rate in zip(YEARS, np.linspace(0.05, 0.4, YEARS.size), strict=True):
        numbers[0] = 1000 * np.exp(random.normal(0, 0.3))
        late = year >= since
        index = numbers @ AGES * np.exp(random.normal(0, INDEX_SD)) * (jump if late else 1)
        counts = random.multinomial(SAMPLE // clumping, numbers / numbers.sum())
        caught = numbers * FISHING * rate
        tables["catch"].append(f"{year},{caught @ AGES * (reported if late else 1)}")
        tables["index"].append(f"{year},{index}")
        tables["ages"] += [
            f"{year},{a},{n}" for a, n in zip([1, 2, 3, 4, "5+"], counts, strict=True)
        ]
        left = (numbers - caught) * np.exp(-MORTALITY)
        numbers = np.r_[0, left[:-2], left[-2:].sum()]
    folder.mkdir(parents=True, exist_ok=True)
    for name, lines in tables.items():
        (folder / f"{name}.csv").write_text("\n".join(["# simulated data", *lines, ""]))
    (folder / "lake.yaml").write_text(TEXT)
    (folder / "own.yaml").write_text(f"extends: lake.yaml\n{extra}")
    return folder / "own.yaml"
