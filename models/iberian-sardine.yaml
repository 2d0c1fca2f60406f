# What every hypothesis about Iberian sardine shares. A graph file adds stocks and movement.
# Units: millions of fish, kg, thousand tonnes.
format: 1
title: Iberian sardine
source: >-
  After Cunningham & Roel, Appendices A and B, with catch rebuilt from ICES tables.
  The tables are credited in data/iberia/SOURCES.md.
data: ../data/iberia

years: 1978-2003
steps: 4
ages: 0-12+
plus_group: plus_group.csv    # 6+ until 1990, then one more each year
areas: [8c-east, 8c-west, 9a-north, 9a-central-north, 9a-central-south, 9a-south]
coordinates:    # rough longitude and latitude, for pictures only
  8c-east: [-4.6, 43.8]
  8c-west: [-8.2, 43.9]
  9a-north: [-9.4, 42.3]
  9a-central-north: [-9.3, 40.4]
  9a-central-south: [-9.5, 38.4]
  9a-south: [-7.6, 36.7]
units: {biomass: thousand tonnes, numbers: millions}

parameters:
  mean_recruitment: {prior: "uniform(0, 40000)", by: [stock]}
  recruitment_deviation: {prior: "normal(0, 0.453)", by: [year]}
  catchability_spain: {prior: "normal(1, 0.5)", lower: 0}
  catchability_portugal: {prior: "normal(1, 0.5)", lower: 0}
  fishery_slope: {prior: "lognormal(2, 0.4)"}
  fishery_a50: {prior: "normal(2, 10)", lower: 0}
  early_survey_slope: {prior: "lognormal(2, 0.4)"}
  early_survey_a50: {prior: "normal(1, 2)", lower: 0}
  late_survey_slope: {prior: "lognormal(2, 0.4)"}
  late_survey_a50_shift: {prior: "uniform(0, 1)"}

quantities:
  # A good year class settles and moves in its own way, for life.
  good_year_class:
    - {value: 0}
    - {cohorts: 1978+, value: "at(recruitment_deviation, year=cohort) > 0.2"}

natural_mortality: 0.33
weight:
  - {ages: 0, value: 0}
  - {ages: 1+, value: stock_weight.csv}
maturity:
  - {ages: 0, value: 0}
  - {ages: 1+, value: maturity.csv}
spawning_step:
  - {value: 1}
  - {areas: [8c-east, 8c-west, 9a-north], value: 2}

fleets:
  fishery:
    catch: catch_by_quarter.csv
    unit: biomass
    timing: start
    selectivity: logistic(age, fishery_a50, fishery_slope)
    weight: catch_weight_at_age.csv

observations:
  catch_at_age:
    table: catch_numbers_at_age.csv
    years: 1978 to last_year
    of: catch
    likelihood: multinomial
    over: age
    sample_size: 50

  catch_total:
    table: catch_total.csv
    of: catch
    likelihood: lognormal
    sd: 1 / sqrt(2)

  depm_ssb:    # the daily egg production method
    table: depm_ssb.csv
    of: spawning_biomass
    likelihood: lognormal

  depm_split:
    table: depm_split.csv
    of: spawning_biomass
    likelihood: multinomial
    over: area
    sample_size: 10

  acoustic_age:
    table: acoustic_age.csv
    of: numbers
    step: {spain-spring: 2, portugal-spring: 2, portugal-autumn: 4}
    selectivity:
      - {value: "logistic(age, early_survey_a50, early_survey_slope)"}
      - years: 1994+
        value: logistic(age, early_survey_a50 + late_survey_a50_shift, late_survey_slope)
    likelihood: multinomial
    over: age
    sample_size: 10

  acoustic_biomass:
    table: acoustic_biomass.csv
    of: biomass
    step: {spain-spring: 2, portugal-spring: 2, portugal-autumn: 4}
    weight:
      - {value: weight}
      # By autumn a fish weighs what it will next spring.
      - {survey: portugal-autumn, value: "at(weight, year=min(year + 1, last_year), age=age + 1)"}
    catchability:
      spain-spring: catchability_spain
      portugal-spring: catchability_portugal
      portugal-autumn: catchability_portugal
    likelihood: lognormal
    sd: 0.5
