format: 1
extends: ../../models/south-african-sardine-2016.yaml
title: Two mixing stocks of South African sardine, 2016, on simulated data
description: >-
  A stock on each side of Cape Agulhas, fitted to surveys, lengths and parasites by coast. Each
  November some western fish join the southern stock. Fish catch the parasite only in the west, so
  its prevalence in the south shows how many have moved. Only the catch is real.
data: [../../data/south-africa/simulated/two-stock-2016, ../../data/south-africa/observed]
areas: [west, south]
coordinates: {west: [17.5, -33.2], south: [23.5, -34.8]}    # rough, for pictures only
states: [uninfected, infected]

parameters:
  move: {prior: "beta(1.05, 1.05)", by: [year], years: 1984+, initial: 0.2}
  older_move_ratio: {prior: "uniform(0, 1)"}
  infection: {prior: "uniform(0, 1)", by: [year], years: 2008+}
  southern_recruit_coverage: {prior: "uniform(0, 1)"}
  own_spawning_share: {value: 1, by: [stock]}
  log_maximum_recruitment: {initial: {western: 4.5, southern: 1.5}}
  start_numbers: {initial: {western: 3, southern: 0.1}}

quantities:
  peak_period: year >= 2000 and year <= 2004 and stock == "western"
  kink: {western: kink_over_capacity * capacity, southern: 0.001 * capacity}
  effective_spawners: >-
    (2 * own_spawning_share - 1) * spawning_biomass
    + sum((1 - own_spawning_share) * spawning_biomass, stock)
  recruit_survey_bias:    # A27, A28
    western: acoustic_bias * recruit_coverage
    southern: acoustic_bias * recruit_coverage * southern_recruit_coverage

stocks:
  western:
    areas: [west]
    start: {numbers: start}
    recruitment: {mean: expected_recruits, deviation: deviation}
  southern:
    areas: [south]
    start: {numbers: start}
    recruitment: {mean: expected_recruits, deviation: deviation}

state_changes:    # A2
  - from: uninfected
    to: infected
    areas: west
    steps: 1
    ages: 1+
    years: 1984+
    share: {year: {1984-2007: 0.2, 2008+: infection}}

movement:    # A3
  - from: west
    to: south
    to_stock: southern
    steps: 1
    ages: 1+
    years: 1984+
    share: {age: {1: move, 2+: older_move_ratio * move}}

observations:
  catch_lengths: {sd_from: {western: 1, southern: class >= 13}}
  prevalence:    # A31, A39
    table: prevalence.csv
    of: numbers
    states: infected
    selectivity: surveyed
    likelihood: binomial

derived:
  peak_carrying_capacity:
    of: exp(log_peak_recruitment) * at(biomass_per_recruit, stock=western)
