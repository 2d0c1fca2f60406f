format: 1
title: North Sea cod, as the state-space model SAM assesses it
description: >-
  Fishing mortality and recruitment are random walks, and survival has process error. All three
  are integrated out. The priors of the other 34 parameters are flat, so `fit` gives the maximum
  of the marginal likelihood.
source: The North Sea cod example of SAM (fishfollower/SAM, GPL-2).
data_from: >-
  They are the North Sea cod example of SAM, which is published at
  https://github.com/fishfollower/SAM. Convert its files with `spatial-stock import lowestoft`.

years: 1963-2015
ages: 1-6+
steps: 1

parameters:
  log_fishing:
    prior: random_walk(fishing_sd, age_correlation)
    by: [year, age]
    random: true
  log_recruits: {prior: random_walk(recruitment_sd), by: [year], random: true}
  log_start: {prior: flat, by: [age], ages: 2+, random: true}
  log_numbers:
    prior: about_survivors(survival_sd)
    by: [year, age]
    years: 1964+
    ages: 2+
    random: true

  # At a catchability of 1, where a flat prior would begin, the states have no peak.
  first_quarter_catchability: {prior: flat, lower: 0, by: [age], ages: 1-5, initial: 0.01}
  third_quarter_catchability: {prior: flat, lower: 0, by: [age], ages: 1-4, initial: 0.01}
  fishing_sd: {prior: flat, lower: 0, by: [age], blocks: {age: [1, 2+]}}
  recruitment_sd: {prior: flat, lower: 0}
  survival_sd: {prior: flat, lower: 0}
  catch_sd: {prior: flat, lower: 0, by: [age], blocks: {age: [1, 2, 3+]}}
  first_quarter_sd: {prior: flat, lower: 0, by: [age], blocks: {age: [1, 2+]}}
  third_quarter_sd: {prior: flat, lower: 0, by: [age], blocks: {age: [1, 2+]}}
  age_correlation: {prior: flat, lower: -1, upper: 1}
  log_catch_scale: {prior: flat, by: [year], years: 1993-2005}

natural_mortality: natural_mortality.csv
weight: stock_weight.csv
maturity: maturity.csv

stocks:
  cod:
    start:
      numbers: [{value: 0}, {ages: 2+, value: exp(log_start)}]
    recruitment: {mean: exp(log_recruits)}

fleets:
  fishery: {timing: continuous, unit: numbers, fishing_mortality: exp(log_fishing)}

observations:
  catch_at_age:
    table: catch_numbers.csv
    of: catch
    catchability: [{value: 1}, {years: 1993-2005, value: exp(-log_catch_scale)}]
    sd: catch_sd
  first_quarter:
    table: survey_ibts_q1_gam.csv
    of: numbers
    elapsed: 0.125
    catchability: first_quarter_catchability
    sd: first_quarter_sd
  third_quarter:
    table: survey_ibts_q3_gam.csv
    of: numbers
    elapsed: 0.625
    catchability: third_quarter_catchability
    sd: third_quarter_sd

derived:
  mean_fishing_mortality: {of: "mean(exp(log_fishing), ages=2-4)", by: [year]}
