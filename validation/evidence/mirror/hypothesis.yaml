format: 1
title: "Twenty values, each seen squared: a million peaks that combine a few"
years: 2001-2020
steps: 1
ages: 1-2
areas: [pond]
parameters:
  x: {by: year, prior: "normal(0.8, 0.7)"}
natural_mortality: 0.5
weight: 1
maturity: 1
stocks:
  perch: {recruitment: {mean: 1}}
observations:
  survey: {table: survey.csv, of: numbers, ages: 1, catchability: "exp(x**2)"}
