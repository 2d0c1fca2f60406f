format: 1
title: "Three thresholds of warmth in each of five years cut the density into 1024 pieces"
years: 2001-2005
steps: 1
ages: 1-3+
weight: 1
maturity: 1
parameters:
  r: {prior: "lognormal(100, 0.5)"}
  warmth: {prior: "normal(0, 1)", by: [year]}
natural_mortality: 0.5
quantities:
  losses: 0.6 * (warmth > -0.7) + 0.7 * (warmth > 0.2) + 0.9 * (warmth > 1)
stocks:
  fish:
    recruitment: {mean: r * exp(0.8 * warmth - losses)}
observations:
  survey: {table: survey.csv, of: numbers, ages: 1}
