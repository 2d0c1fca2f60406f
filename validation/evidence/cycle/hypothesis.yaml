format: 1
title: "Strong year classes of unknown period, surveyed every fifth year: many narrow peaks"
years: 1941-2021
steps: 1
ages: 1-3+
weight: 1
maturity: 1
parameters:
  r: {prior: "lognormal(100, 0.5)"}
  period: {prior: "uniform(2, 20)"}
  phase: {prior: "uniform(0, 1)"}
natural_mortality: 0.5
quantities:
  turns: (year - 1981) / period + phase
stocks:
  fish:
    recruitment: {mean: "r * exp(bell(turns - floor(turns), 0.5, 0.15))"}
observations:
  survey: {table: survey.csv, of: numbers, ages: 1}
