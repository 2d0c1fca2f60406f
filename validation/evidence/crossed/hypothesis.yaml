format: 1
title: "Effects of year and of area on catchability, whose sds may each be zero: two funnels"
years: 2001-2020
steps: 1
ages: 1-3+
weight: 1
maturity: 1
parameters:
  r: {prior: "lognormal(100, 0.5)"}
  year_sd: {prior: "uniform(0, 1)"}
  area_sd: {prior: "uniform(0, 1)"}
  year_effect: {prior: "normal(0, year_sd)", by: [year]}
  area_effect: {prior: "normal(0, area_sd)", by: [area]}
natural_mortality: 0.5
areas: [a, b, c, d, e, f, g, h]
stocks:
  fish:
    recruitment: {mean: 8 * r, split: {a: 0.125, b: 0.125, c: 0.125, d: 0.125, e: 0.125, f: 0.125, g: 0.125, h: 0.125}}
observations:
  survey: {table: survey.csv, of: numbers, ages: 1, catchability: exp(year_effect + area_effect)}
