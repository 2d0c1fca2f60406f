# This hypothesis is fitted to simulated data.
format: 1
title: Two stocks
data: data
years: 2001-2003
steps: [0.25, 0.75]
ages: 1-2+
areas: [north, south]
parameters:
  mean_recruitment:
    prior: lognormal(100, 0.5)
    by: [stock]
  catchability: {prior: 'normal(1, 0.2)', lower: 0}
  mortality: {value: 0.5}
natural_mortality: mortality
weight:
- {ages: 1, value: 0.5}
- {ages: 2+, value: 1}
maturity: logistic(age, 1.5, 2)
fleets:
  nets: {catch: catch.csv, unit: biomass, timing: middle}
observations:
  sonar: {table: sonar.csv, of: biomass, step: 2, catchability: catchability, likelihood: lognormal}
stocks:
  northern:
    areas: [north]
    recruitment: {step: 1, mean: mean_recruitment}
  southern:
    areas: [south]
    recruitment: {step: 1, mean: mean_recruitment}
