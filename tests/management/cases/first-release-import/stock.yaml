format: 1
title: "files, from Lowestoft files"
description: >-
  A separable model of catch at age in one area, made from Lowestoft files as a place to start.
  Its priors are wide, and are centred on the scale of the data: state your own before you
  compare hypotheses.

years: 2001-2008
steps: 1
ages: 1-5+

parameters:
  mean_recruitment: {prior: "lognormal(9.6e+02, 2)"}
  recruitment_deviation: {prior: "normal(0, 1)", by: [year]}
  log_start_numbers: {prior: "normal(5.7, 3)", by: [age], ages: 2+}
  log_fishing_mortality: {prior: "normal(-1, 1)", by: [year]}
  log_selectivity: {prior: "normal(0, 2)", by: [age], ages: 1-3}
  catch_sd: {prior: "lognormal(0.3, 0.5)"}

quantities:
  fishery_selectivity:
    - {value: 1}
    - {ages: 1-3, value: exp(log_selectivity)}

natural_mortality: natural_mortality.csv
weight: stock_weight.csv
# The share that is mature and lives until spawning, as ICES has spawning biomass.
maturity: >-
  maturity.csv * exp(-mortality_before_spawning.csv * natural_mortality.csv - fishing_before_spawning.csv * exp(log_fishing_mortality) * fishery_selectivity)

stocks:
  stock:
    start:
      numbers:
        - {value: 0}  # The youngest age is the first year's recruits.
        - {ages: 2+, value: exp(log_start_numbers)}
    recruitment: {mean: mean_recruitment, deviation: recruitment_deviation}

fleets:
  fishery:
    timing: continuous
    fishing_mortality: exp(log_fishing_mortality)
    selectivity: fishery_selectivity
    weight: catch_weight.csv

observations:
  catch_at_age:
    table: catch_numbers.csv
    of: catch
    likelihood: lognormal
    sd: catch_sd
