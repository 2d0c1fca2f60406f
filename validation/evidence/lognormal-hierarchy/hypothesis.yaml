format: 1
title: "Lognormal recruits of estimated median and sd, seen as small counts: a skewed funnel"
years: 2001-2040
steps: 1
ages: 1-3+
weight: 1
maturity: 1
parameters:
  typical: {prior: "lognormal(100, 1)"}
  sigma: {prior: "exponential(2)"}
  young: {prior: "lognormal(typical, sigma)", by: [year]}
natural_mortality: 0.5
stocks:
  fish:
    recruitment: {mean: young}
observations:
  survey: {table: survey.csv, of: numbers, ages: 1, catchability: 0.03, likelihood: poisson}
