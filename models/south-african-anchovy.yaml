# Biomass is in thousand tonnes, numbers in billions and weights in grams. A year runs from its
# November to the next October. Tables are those of the 2004 paper, which prints few equations:
# the rest follow the 2007 sardine model.
format: 1
source: >-
  Cunningham and Butterworth (2004), OMP-04 under robustness tests, base case A0;
  see data/south-africa/SOURCES.md.

years: 1983-2006
ages: 0-4
units: {biomass: thousand tonnes, numbers: billions}

parameters:
  juvenile_mortality: {value: 0.9}  # Table 1
  adult_mortality: {value: 0.9}
  log_most_recruits: {prior: "uniform(0, 8)"}
  hinge_share: {value: 0.2}  # of carrying capacity
  recruitment_variance: {prior: "uniform(0.16, 10)", initial: 0.5}
  recruitment_deviation: {prior: "normal(0, sqrt(recruitment_variance))", by: [year]}
  first_one_year_olds: {prior: "lognormal(100, 1)"}
  acoustic_bias: {prior: "lognormal(1, 0.5)"}
  november_variance: {value: 0}

quantities:
  november_weight: {age: {0: 0, 1+: 11.6}}  # implied by Table 4
  most_recruits: exp(log_most_recruits)
  mean_per_recruit: spawners_per_recruit * exp(recruitment_variance / 2)
  capacity: most_recruits * mean_per_recruit
  curve: hockey_stick(spawning_biomass, most_recruits, hinge_share * capacity)
  yearly_catch: anchovy_catch.csv

natural_mortality: {age: {0: juvenile_mortality, 1+: adult_mortality}}
weight: (1 - elapsed) * november_weight + elapsed * at(november_weight, age=min(age + 1, 4))
maturity: {age: {0: 0, 1+: 1}}

stocks:
  anchovy:
    start:
      numbers: {age: {0: 0, 1+: first_one_year_olds * exp(-adult_mortality * (age - 1))}}
    recruitment: {mean: curve, deviation: recruitment_deviation}

fleets:
  purse_seine:
    years: 1983 to last_year - 1
    catch: at(yearly_catch, year=year + 1)
    split: {step: {1: 0.05, 2: 0.30, 3: 0.50, 4: 0.15}}
    selectivity: {age: {0-1: 1, 2+: 0}}

observations:
  november_biomass:
    table: anchovy_november_survey.csv
    of: biomass
    ages: 1+
    cv: 0.2
    catchability: acoustic_bias
    additional_variance: november_variance

derived:
  carrying_capacity: {of: capacity}
  harvest_rate: {of: catch_biomass / biomass, by: [year], years: 1983 to last_year - 1}
  risk_threshold: {of: "0.1 * mean(spawning_biomass, years=1984-1999)"}
  last_standardised_residual: {of: "at(recruitment_deviation, year=last_year - 1) / sqrt(recruitment_variance)"}
  serial_correlation:
    of: >-
      sum(recruitment_deviation * at(recruitment_deviation, year=year + 1), years=1984 to last_year - 2)
      / sqrt(sum(recruitment_deviation ** 2, years=1984 to last_year - 2)
      * sum(recruitment_deviation ** 2, years=1985 to last_year - 1))
