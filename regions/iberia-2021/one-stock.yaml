# The paper's areas, seasons and movement, with the data and the biology of later years.
# Units: millions of fish, kg, thousand tonnes.
format: 1
extends: iberia/one-stock
title: Iberian sardine to 2021, as one stock
description: >-
  One stock lives in all six divisions and moves as the paper's normal year classes do. Its mean
  recruitment changes in 2006, and the errors of its data are estimated.
source: >-
  After Cunningham & Roel, with the biology of the ICES 2020 assessment. The tables are credited
  in data/iberia-2021/SOURCES.md.
data: ../../data/iberia-2021
data_from: >-
  They are made from data/surveysData.csv of https://github.com/elwise/IBPIS2021 by
  data/iberia-2021/convert.py, which `spatial-stock init iberia-2021 FOLDER` copies.

years: 1978-2021
ages: 0-6+
plus_group: null
fishing_ages: 2-5

natural_mortality: {age: {0: 0.98, 1: 0.61, 2: 0.47, 3: 0.40, 4: 0.36, 5: 0.35, 6: 0.32}}

parameters:
  mean_recruitment: {prior: "lognormal(12000, 1)"}
  regime_shift: {prior: "normal(0, 1)"}
  recruitment_sd: {prior: "lognormal(0.5, 0.3)"}
  recruitment_deviation: {prior: "normal(0, recruitment_sd)"}
  settlement: {prior: "normal(0, 1)", by: [area]}

  # ICES lets the fishery's selectivity change in the same years.
  fishery_a50: {prior: "lognormal(1.5, 0.5)", lower: null, by: [year], blocks: [1978-1987, 1988-2005, 2006+]}

  catchability_spain: {prior: "lognormal(1, 0.7)", lower: null}
  catchability_portugal: {prior: "lognormal(1, 0.7)", lower: null}
  # The paper's flows are expert opinion. Without this, an area that they always fill too much or
  # too little would count as evidence of a boundary.
  availability: {prior: "normal(0, 0.5)", by: [area]}
  young_seen: {prior: "lognormal(1, 0.5)"}
  early_survey_slope: null
  early_survey_a50: null
  late_survey_slope: null
  late_survey_a50_shift: null

  acoustic_sd: {prior: "lognormal(0.6, 0.5)", by: [area]}
  egg_variance: {prior: "lognormal(0.05, 1)"}
  catch_overdispersion: {prior: "lognormal(1, 1)"}
  survey_overdispersion: {prior: "lognormal(1, 1)"}

quantities:
  good_year_class: 0
  regime: [{value: 1}, {years: 2006+, value: exp(regime_shift)}]
  papers_split:
    8c-east: 0.04
    8c-west: 0.04
    9a-north: 0.1
    9a-central-north: 0.57
    9a-central-south: 0.08
    9a-south: 0.17
  settlers: papers_split * exp(settlement)
  survey_selectivity: [{value: 1}, {ages: 0-1, value: young_seen}]

stocks:
  iberian:
    recruitment:
      mean: mean_recruitment * regime
      split: settlers / sum(settlers, area)

observations:
  catch_total: null    # It repeats the catch that the fleet is given.

  # The sample sizes are those of ICES, and the overdispersion can only lower them.
  catch_at_age:
    likelihood: dirichlet_multinomial
    sample_size: 75
    overdispersion: catch_overdispersion

  depm_ssb: {additional_variance: egg_variance}

  acoustic_age:
    selectivity: survey_selectivity
    likelihood: dirichlet_multinomial
    sample_size: 25
    overdispersion: survey_overdispersion

  acoustic_biomass:
    selectivity: survey_selectivity
    weight:
      - {value: weight}
      - survey: portugal-autumn
        value: at(weight, year=min(year + 1, last_year), age=min(age + 1, 6))
    catchability:
      spain-spring: catchability_spain * exp(availability)
      portugal-spring: catchability_portugal * exp(availability)
      portugal-autumn: catchability_portugal * exp(availability)
    sd: acoustic_sd
    detection_limit: 0.5

derived:
  biomass_1plus: {of: biomass, by: [year]}    # Age 0 has no weight in the stock.
