"""Three bays in a row, with a survey in each, whose data are made by plain loops."""

import numpy as np

AREAS = ["west", "middle", "east"]
YEARS = np.arange(2001, 2011)
SURVIVAL = np.exp(-0.5)

TEXT = """\
format: 1
title: A made-up coast
years: 2001-2010
steps: 1
ages: 1-2+
areas: [west, middle, east]
parameters:
  level: {prior: "lognormal(200, 0.7)"}
natural_mortality: 0.5
weight: 1
maturity: 1
stocks:
  sprat:
    recruitment: {mean: level, split: {west: 0.5, middle: 0.3, east: 0.2}}
movement:
  - {from: west, to: middle, ages: 2+, share: 0.3}
  - {from: middle, to: east, ages: 2+, share: 0.3}
  - {from: east, to: middle, ages: 2+, share: 0.1}
observations:
  nets: {table: nets.csv, of: biomass}
"""


def write(folder, recruits=(150, 90, 60), crossing=1.0, sd=0.15, seed=0):
    """`crossing` multiplies the flows between the middle and the east."""
    east, back = 0.3 * crossing, 0.1 * crossing
    moves = np.array([[0.7, 0.3, 0], [0, 1 - east, east], [0, back, 1 - back]])
    adults = np.zeros(3)
    for _ in range(100):
        adults = (adults + recruits) * SURVIVAL @ moves
    seen = (adults + recruits) * np.exp(np.random.default_rng(seed).normal(0, sd, (YEARS.size, 3)))
    rows = [
        f"{year},{area},{value},{sd}"
        for year, values in zip(YEARS, seen, strict=True)
        for area, value in zip(AREAS, values, strict=True)
    ]
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "nets.csv").write_text("\n".join(["# simulated", "year,area,biomass,sd", *rows, ""]))
    (folder / "coast.yaml").write_text(TEXT)
    return folder / "coast.yaml"
