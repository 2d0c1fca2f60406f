format: 1
title: Stock Synthesis's test model of two stocks, two areas and two sexes
description: >-
  Given the recruits, mortality and movement that Stock Synthesis reports, this repeats its
  numbers and catch at age, and its unfished equilibrium. Nothing is estimated.
source: >-
  Output of Stock Synthesis for its test model two_morph_seas_areas (nmfs-ost/ss3-test-models,
  CC0), with movement raised to 5-26% and made asymmetric.
data_from: >-
  They are output of Stock Synthesis for the model two_morph_seas_areas, which is published at
  https://github.com/nmfs-ost/ss3-test-models.

years: 1971-2001
ages: 0-40+
steps: [0.9583333333333333, 0.0416666666666667]    # 11.5 and 0.5 months
areas: [1, 2]
states: [1, 2]    # the sexes

quantities:
  unfished_recruits:
    table: numbers_at_age.csv
    rows: {era: VIRG, season: 1}
    columns: {value: age0}
    ignore: [year, season]
  yearly_recruits:
    table: numbers_at_age.csv
    rows: {era: TIME, season: 1}
    columns: {value: age0}
    ignore: season
  entering: where(equilibrium, unfished_recruits, yearly_recruits)

natural_mortality: m_at_age.csv
# The output has no weight or maturity, so spawning biomass here is the number of fish of sex 1.
weight: 1
maturity: {state: {1: 1, 2: 0}}

stocks:
  1: &stock
    recruitment:
      mean: sum(entering, area, state)
      split: entering / sum(entering, area, state)
  2: *stock

# Survivors move at the end of a season, which is the start of the next step.
movement:
  table: movement.csv
  labels: {season: {1: 2, 2: 1}}

fleets:
  1: {areas: 1, timing: continuous, fishing_mortality: f_at_age.csv}
  4: {areas: 2, timing: continuous, fishing_mortality: f_at_age.csv}
