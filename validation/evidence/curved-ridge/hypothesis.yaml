format: 1
title: "Catchability, recruits, mortality and selectivity from two indices: a thin curved sheet"
years: 2001-2006
steps: 1
ages: 1-3+
weight: 1
maturity: 1
parameters:
  q: {prior: "uniform(0.01, 2)"}
  r: {prior: "uniform(10, 5000)"}
  m: {prior: "uniform(0.05, 1.5)"}
  young_seen: {prior: "beta(2, 3)"}
natural_mortality: m
stocks:
  fish:
    recruitment: {mean: r}
observations:
  young: {table: young.csv, of: numbers, ages: 1, catchability: q * young_seen}
  old: {table: old.csv, of: numbers, ages: 3+, catchability: q}
