format: 1
title: "The survey contradicts a confident prior on mortality: one peak for each"
years: 2001-2004
steps: 1
ages: 1-3+
weight: 1
maturity: 1
parameters:
  m: {prior: "student_t(4, 0.2, 0.005)", lower: 0}
natural_mortality: m
stocks:
  fish:
    recruitment: {mean: 100}
observations:
  survey: {table: survey.csv, of: numbers, ages: 2}
