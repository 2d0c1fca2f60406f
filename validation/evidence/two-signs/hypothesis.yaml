format: 1
title: "An unseen climate index drives recruitment with either sign: unequal peaks in 80 dimensions"
years: 1948-2025
steps: 1
ages: 1-3+
weight: 1
maturity: 1
parameters:
  r: {prior: "lognormal(100, 0.5)"}
  loading: {prior: "normal(0.2, 0.5)"}
  climate: {prior: "normal(0, 1)", by: [year]}
natural_mortality: 0.5
stocks:
  fish:
    recruitment: {mean: r, deviation: loading * climate}
observations:
  survey: {table: survey.csv, of: numbers, ages: 1}
