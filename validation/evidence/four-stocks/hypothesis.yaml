format: 1
title: "Four stocks with a boom each, seen only as a total: 24 equal peaks"
years: 2001-2040
steps: 1
ages: 1-3+
weight: 1
maturity: 1
parameters:
  boom: {prior: "uniform(2001, 2040)", by: [stock]}
natural_mortality: 0.5
areas: [a, b, c, d]
quantities:
  young: 25 + 200 * bell(year, boom, 2)
stocks:
  first: {areas: [a], recruitment: {mean: young}}
  second: {areas: [b], recruitment: {mean: young}}
  third: {areas: [c], recruitment: {mean: young}}
  fourth: {areas: [d], recruitment: {mean: young}}
observations:
  survey: {table: survey.csv, of: numbers, ages: 1}
