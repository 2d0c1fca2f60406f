format: 1
title: "A random walk of 200 log recruitments, with its sd and that of the survey estimated"
years: 1826-2025
steps: 1
ages: 1-3+
weight: 1
maturity: 1
parameters:
  process_sd: {prior: "lognormal(0.2, 0.7)"}
  survey_sd: {prior: "lognormal(0.2, 0.7)"}
  log_recruits: {prior: random_walk(process_sd), first: "normal(5, 1)", by: [year]}
natural_mortality: 0.5
stocks:
  fish:
    recruitment: {mean: exp(log_recruits)}
observations:
  survey: {table: survey.csv, of: numbers, ages: 1, sd: survey_sd}
