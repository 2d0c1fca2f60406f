format: 1
title: "Larvae are lost with the distance that they drift, in any direction: a thin ring"
years: 2001-2006
steps: 1
ages: 1-3+
weight: 1
maturity: 1
parameters:
  east: {prior: "normal(10, 30)"}
  north: {prior: "normal(-5, 20)"}
natural_mortality: 0.5
stocks:
  fish:
    recruitment: {mean: "1000 * bell(east, 0, 25) * bell(north, 0, 25)"}
observations:
  survey: {table: survey.csv, of: numbers, ages: 1}
