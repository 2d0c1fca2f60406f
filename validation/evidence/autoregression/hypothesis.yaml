format: 1
title: "Autoregressive recruitment of estimated sd and correlation: a funnel that bends"
years: 1971-2030
steps: 1
ages: 1-3+
weight: 1
maturity: 1
parameters:
  r: {prior: "lognormal(100, 0.5)"}
  sigma: {prior: "uniform(0, 1.5)"}
  rho: {prior: "uniform(-1, 1)"}
  dev: {prior: "autoregressive(0, sigma, rho)", by: [year]}
natural_mortality: 0.5
stocks:
  fish:
    recruitment: {mean: r, deviation: dev}
observations:
  survey: {table: survey.csv, of: numbers, ages: 1}
