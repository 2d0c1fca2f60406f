format: 1
title: "Yearly prevalence is often nil or total, and its prior has a pole at each bound"
years: 2001-2010
steps: 1
ages: 1-3+
weight: 1
maturity: 1
parameters:
  prevalence: {prior: "beta(0.1, 0.4)", by: [year]}
natural_mortality: 0.5
states: [healthy, infected]
stocks:
  fish:
    recruitment: {mean: 100, split: {healthy: 1 - prevalence, infected: prevalence}}
observations:
  survey: {table: survey.csv, of: numbers, ages: 1, states: infected, likelihood: binomial}
