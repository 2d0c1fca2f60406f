format: 1
title: "Process error against observation error: an arc with a funnel at each end"
years: 2001-2040
steps: 1
ages: 1-3+
weight: 1
maturity: 1
parameters:
  r: {prior: "lognormal(100, 0.5)"}
  process_sd: {prior: "uniform(0, 1)"}
  survey_sd: {prior: "exponential(3)"}
  dev: {prior: "normal(0, process_sd)", by: [year]}
natural_mortality: 0.5
stocks:
  fish:
    recruitment: {mean: r, deviation: dev}
observations:
  survey: {table: survey.csv, of: numbers, ages: 1, sd: survey_sd}
