format: 1
title: "A survey may have met a small aggregation: a narrow spike beside a broad hump"
years: 2001-2004
steps: 1
ages: 1-3+
weight: 1
maturity: 1
parameters:
  day: {prior: "uniform(0, 365)"}
  depth: {prior: "uniform(0, 400)"}
natural_mortality: 0.5
quantities:
  spread: 0.3 * bell(day, 130, 90) * bell(depth, 120, 100)
  packed: 0.8 * bell(day, 290, 2) * bell(depth, 310, 2)
stocks:
  fish:
    recruitment: {mean: 100}
observations:
  survey: {table: survey.csv, of: numbers, ages: 1, catchability: 0.2 + spread + packed}
