# Biomass is in thousand tonnes, numbers in billions and weights in grams. A year runs from its
# November to the next October. Tables are those of the 2004 paper, which prints few equations:
# the rest follow the 2007 model, without the changes that the 2007 paper lists.
format: 1
source: >-
  Cunningham and Butterworth (2004), OMP-04 under robustness tests, base case S0;
  see data/south-africa/SOURCES.md.
data: ../data/south-africa/simulated/sardine-2004

years: 1983-2003
ages: 0-5
units: {biomass: thousand tonnes, numbers: billions}
steps: 1  # the catch is one pulse, on 1 May

parameters:
  juvenile_mortality: {value: 1.0}  # Table 5
  adult_mortality: {value: 0.4}
  acoustic_bias: {value: 0.7195}
  log_most_recruits: {prior: "normal(log(100), 1)"}  # gives the log priors of Table 5
  hinge_share: {prior: "uniform(0, 1)"}  # of carrying capacity
  early_recruits: {prior: "lognormal(3, 1)"}  # a year, in 1979-1983
  recruitment_variance: {prior: "uniform(0.16, 10)", initial: 0.3}
  recruitment_deviation: {prior: "normal(0, sqrt(recruitment_variance))", by: [year]}
  november_variance: {prior: "uniform(0, 10)", initial: 0.1}
  recruit_bias: {prior: "lognormal(1, 0.7)"}  # likewise
  recruit_variance: {prior: "uniform(0, 10)", initial: 0.2}
  age_bias: {prior: "lognormal(1, 1)", by: [age], ages: 1-5}  # likewise
  proportion_sd: {prior: "uniform(0, 2)", initial: 0.2}

quantities:
  relative_weight: {age: {0: 0, 1: 1, 2: 1.40, 3: 1.69, 4: 1.88, 5: 2.00}}  # 2015, Table S2
  november_weight: 66.2 * relative_weight / 1.40
  most_recruits: exp(log_most_recruits)
  mean_per_recruit: spawners_per_recruit * exp(recruitment_variance / 2)
  capacity: most_recruits * mean_per_recruit
  curve: hockey_stick(spawning_biomass, most_recruits, hinge_share * capacity)
  directed_catch: {table: sardine_catch.csv, columns: {value: directed}, ignore: area, duplicates: add}
  young_catch: {table: sardine_catch.csv, columns: {value: bycatch}, ignore: area, duplicates: add}

natural_mortality: {age: {0: juvenile_mortality, 1+: adult_mortality}}
weight: (1 - elapsed) * november_weight + elapsed * at(november_weight, age=min(age + 1, 5))
maturity: {age: {0: 0, 1+: 1}}

stocks:
  sardine:
    start:
      numbers:
        - {ages: 0, value: 0}
        - ages: 1+
          value: early_recruits * exp(-juvenile_mortality - (adult_mortality + 0.5) * (age - 1))
    recruitment:
      mean: where(year == 1983, early_recruits, curve)
      deviation: recruitment_deviation

fleets:
  directed:
    years: 1983 to last_year - 1
    catch: at(directed_catch, year=year + 1)
    selectivity: {age: {0: 0, 1: 0.648, 2: 1, 3: 0.865, 4+: 0.342}}  # Table 7
  bycatch:
    years: 1983 to last_year - 1
    catch: at(young_catch, year=year + 1)
    selectivity: {age: {0: 1, 1+: 0}}

observations:
  november_biomass:
    table: november_biomass.csv
    of: biomass
    ages: 1+
    cv: 0.3
    catchability: acoustic_bias
    additional_variance: november_variance
  recruit_survey:
    table: recruit_survey.csv
    of: numbers
    ages: 0
    year_offset: -1
    elapsed: 0.54  # mid-May
    cv: 0.3
    catchability: recruit_bias
    additional_variance: recruit_variance
  november_ages:
    table: november_ages.csv
    of: numbers
    selectivity: age_bias
    likelihood: adjusted_lognormal
    sd: proportion_sd
    sample_size: 150

derived:
  carrying_capacity: {of: capacity}
  harvest_rate: {of: catch_biomass / biomass, by: [year], years: 1983 to last_year - 1}
  risk_threshold: {of: "mean(spawning_biomass, years=1991-1994)"}
  last_standardised_residual: {of: "at(recruitment_deviation, year=last_year - 1) / sqrt(recruitment_variance)"}
  serial_correlation:
    of: >-
      sum(recruitment_deviation * at(recruitment_deviation, year=year + 1), years=1984 to last_year - 2)
      / sqrt(sum(recruitment_deviation ** 2, years=1984 to last_year - 2)
      * sum(recruitment_deviation ** 2, years=1985 to last_year - 1))
