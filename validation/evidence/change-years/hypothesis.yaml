format: 1
title: "Two shifts of regime in unknown years: the density is a patchwork of plateaus"
years: 2001-2040
steps: 1
ages: 1-3+
weight: 1
maturity: 1
parameters:
  r: {prior: "lognormal(100, 0.5)"}
  fall_year: {prior: "uniform(2001, 2040)"}
  rise_year: {prior: "uniform(2001, 2040)"}
  fall: {prior: "normal(-0.3, 0.5)"}
  rise: {prior: "normal(0.3, 0.5)"}
natural_mortality: 0.5
stocks:
  fish:
    recruitment: {mean: r * exp(fall * (year > fall_year) + rise * (year > rise_year))}
observations:
  survey: {table: survey.csv, of: numbers, ages: 1}
