format: 1
title: "Yearly availability saturates, so its logit keeps the Cauchy tail of its prior"
years: 2001-2012
steps: 1
ages: 1-3+
weight: 1
maturity: 1
parameters:
  r: {prior: "lognormal(100, 0.5)"}
  available: {prior: "student_t(1, 0, 1)", by: [year]}
natural_mortality: 0.5
stocks:
  fish:
    recruitment: {mean: r}
observations:
  survey: {table: survey.csv, of: numbers, ages: 1, catchability: logistic(available)}
