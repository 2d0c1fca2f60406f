# De Moor & Butterworth 2015, supplement S2. Numbers in comments are its equations.
extends: south-african-sardine-at-length.yaml
title: South African sardine, 2015
source: >-
  After de Moor & Butterworth 2015. The tables are credited in data/south-africa/SOURCES.md.
comparable_with: >-
  The 2015 paper fits one stock to coast-wide totals and two stocks to data by coast. For a
  like-for-like pair, compare south-africa/one-stock with south-africa/two-stock.
years: 1983-2011
lengths: {first: 3.5, last: 23, width: 0.5}

parameters:
  acoustic_bias: {prior: "normal(0.714, 0.077)", lower: 0}
  variable_bias_sd: {value: 0.222}
  log_maximum_recruitment: {prior: "uniform(0, 5.6)", by: [stock], initial: 4.5}
  kink_over_capacity: {prior: "uniform(0, 1)", by: [stock], initial: 0.2}
  recruitment_residual:
    prior: normal(0, sqrt(residual_variance))
    by: [year, stock]
    years: 1984 to last_year - 1
  start_numbers: {prior: "uniform(0, 50)", by: [age], ages: 0-2, initial: 3}
  start_fishing: {prior: "uniform(0, 1)", by: [stock]}
  asymptotic_length: {prior: "uniform(10, 30)", by: [stock]}
  growth_product: {prior: "uniform(0, 30)", initial: 20}    # the growth rate times that length
  t0: {prior: "uniform(-4, 4)"}
  length_sd: {prior: "uniform(0.01, 3)", by: [age], blocks: {age: [0, 1, 2+]}, initial: 2}
  minus_class_selectivity: {prior: "uniform(0.6, 1.1)", by: [stock]}
  plus_class_selectivity: {prior: "uniform(0.9, 1.1)", by: [stock]}
  peak_distance: {prior: "uniform(0, 15)", by: [stock]}
  large_peak_variance: {prior: "uniform(0, 2)"}

quantities:
  fished_length: length    # S17
  large_peak_length: min(small_peak_length + peak_distance, 23.49)
  large_fish: exp(-log((length - 23.5) / (large_peak_length - 23.5)) ** 2 / large_peak_variance)

  biomass_per_recruit: sum(survival_from_birth * weight, age)
  capacity: exp(log_maximum_recruitment - recruitment_variance / 2) * biomass_per_recruit    # S7
  expected_recruits:    # S6
    - value: hockey_stick(spawning_biomass, exp(log_maximum_recruitment), kink_over_capacity * capacity)
    - {years: 1983, value: "at(first_numbers, age=0)"}

  start_survival: exp(-start_fishing - adult_mortality)    # S26
  first_numbers:
    - {ages: 0-2, value: start_numbers}
    - {ages: 3+, value: "at(start_numbers, age=2) * start_survival ** (age - 2)"}
  start: (age > 0) * first_numbers / where(age == 5, 1 - start_survival, 1)

length_at_age:    # S13, S24
  mean: von_bertalanffy(age + elapsed, asymptotic_length, growth_product / asymptotic_length, t0)
  sd: length_sd
maturity: {age: {0-1: 0, 2+: 1}}

observations:    # S28-S31
  survey_lengths:
    ages: 1+
    selectivity: {length: {3.5-9: minus_class_selectivity, 9.5-19.5: 1, 20+: plus_class_selectivity}}
    likelihood: adjusted_lognormal
    likelihood_weight: 0.167
    sd_group: length < 9.5
  catch_lengths: {likelihood: adjusted_lognormal, likelihood_weight: 0.04}

derived:
  biomass_1plus: {of: biomass, by: [year, stock]}
  harvest_rate:
    of: sum(directed_tonnes + bycatch_tonnes, step) / biomass
    by: [year, stock]
    years: 1983 to last_year - 1
  risk_threshold: {of: "mean(biomass, years=1991-1994)"}
