extends: ../../models/south-african-anchovy.yaml
title: South African anchovy, with all four series simulated
description: The acoustic, egg and recruit surveys, and the share of one-year-olds.
data: ../../data/south-africa/simulated/anchovy

parameters:
  egg_bias: {value: 1}  # Table 1
  recruit_bias: {prior: "lognormal(1, 0.5)"}
  recruit_variance: {prior: "uniform(0, 10)", initial: 0.2}
  ageing_bias: {prior: "lognormal(1, 0.5)"}
  ageing_variance: {prior: "uniform(0, 10)", initial: 0.2}

observations:
  egg_survey:
    table: egg_survey.csv
    of: spawning_biomass
    cv: 0.3
    catchability: egg_bias
  recruit_survey:
    table: recruit_survey.csv
    of: numbers
    ages: 0
    year_offset: -1
    elapsed: 0.54  # mid-May
    cv: 0.2
    catchability: recruit_bias
    additional_variance: recruit_variance
  # A lognormal for the odds p / (1 - p) is a logit-normal for the share p.
  one_year_olds:
    table: one_year_old_odds.csv
    of: at(numbers, age=1) / sum(numbers, ages=2-4)
    sd: 0.4
    catchability: ageing_bias
    additional_variance: ageing_variance
