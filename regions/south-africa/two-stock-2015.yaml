format: 1
extends: ../../models/south-african-sardine-2015.yaml
title: Two stocks of South African sardine, 2015, on simulated data
description: >-
  A stock on each side of Cape Agulhas, fitted to surveys and lengths by coast. From 1994, a yearly
  share of the western one-year-olds joins the southern stock. Only the catch is real.
data: [../../data/south-africa/simulated/two-stock-2015, ../../data/south-africa/observed]
areas: [west, south]
coordinates: {west: [17.5, -33.2], south: [23.5, -34.8]}    # rough, for pictures only

parameters:
  move: {prior: "uniform(0, 1)", by: [year], years: 1994+, initial: 0.3}
  southern_recruit_coverage: {prior: "uniform(0, 1)"}
  southern_start_recruits: {prior: "uniform(0, 50)", initial: 0.1}
  log_maximum_recruitment: {initial: {western: 4.5, southern: 1.5}}
  peak_recruitment_variance: null

quantities:
  residual_variance: recruitment_variance
  recruit_survey_bias:    # S10, S11
    western: acoustic_bias * recruit_coverage
    southern: acoustic_bias * recruit_coverage * southern_recruit_coverage
  weight_ratio:
    western: {age: {0: 0, 1: 1, 2: 1.39, 3: 1.65, 4: 1.80, 5+: 1.89}}
    southern: {age: {0: 0, 1: 1, 2: 1.39, 3: 1.68, 4: 1.89, 5+: 2.02}}
  first_numbers:    # S26
    - {stocks: western, ages: 0-2, value: start_numbers}
    - {stocks: western, ages: 3+, value: "at(start_numbers, age=2) * start_survival ** (age - 2)"}
    - {stocks: southern, value: southern_start_recruits * start_survival ** age}
weight: {western: 64.7 * weight_ratio / 1.39, southern: 69.2 * weight_ratio / 1.39}

stocks:
  western:
    areas: [west]
    start: {numbers: start}
    recruitment: {mean: expected_recruits, deviation: deviation}
  southern:
    areas: [south]
    start: {numbers: start}
    recruitment: {mean: expected_recruits, deviation: deviation}

movement:    # S2
  - {from: west, to: south, to_stock: southern, steps: 1, ages: 1, years: 1994+, share: move}
