# De Moor & Butterworth 2016, Appendices A and C. Numbers in comments are its equations.
extends: south-african-sardine-at-length.yaml
title: South African sardine, 2016
source: >-
  After de Moor & Butterworth 2016. The tables are credited in data/south-africa/SOURCES.md.
comparable_with: >-
  The 2016 paper fits one stock to coast-wide totals and two stocks to data by coast. For a
  like-for-like pair, compare south-africa/one-stock with south-africa/two-stock.
years: 1983-2015
lengths: {first: 2.5, last: 24, width: 0.5}

parameters:
  log_acoustic_bias: {prior: "normal(-0.310, 0.094)"}
  variable_bias_sd: {value: 0.227}
  log_maximum_recruitment: {prior: "uniform(0, 5.5)", by: [stock], initial: 4.5}
  log_peak_recruitment: {prior: "uniform(0, 5.5)", initial: 4.5}
  kink_over_capacity: {prior: "beta(1.05, 1.05)", initial: 0.2}
  recruitment_residual:
    prior: normal(0, sqrt(residual_variance))
    by: [year, stock]
    years: 1984 to last_year - 1
  start_numbers: {prior: "uniform(0, 50)", by: [stock, age], ages: 0-1, initial: 3}

  growth_rate: {prior: "uniform(0, 3)", by: [stock]}
  length_at_1: {prior: "uniform(5, 25)", by: [stock], initial: 13}
  length_at_3: {prior: "uniform(5, 25)", by: [stock], initial: 19}
  # A8. The lengths fix each year's value, so chains mix better on these than on the innovations.
  t0_residual:
    prior: normal(t0_carried * at(t0_residual, year=max(year - 1, 1984)), sqrt(2 - 2 * t0_carried ** 2))
    by: [year]
    years: 1984+
  t0_correlation: {prior: "uniform(-1, 1)", lower: 0, upper: 0.999}
  length_sd: {prior: "uniform(0.01, 3)", by: [stock, age], blocks: {age: [0, 1, 2+]}, initial: 2}

  trawl_length: {prior: "uniform(2.5, 20)"}
  trawl_width: {prior: "uniform(0.05, 5)", initial: 1.5}
  ogive_length:
    prior: uniform(0, 25)
    by: [year, step, stock]
    blocks: [1984-1986, 1987-1997, 1998-2001, 2002 to last_year]
    initial: 15
  ogive_variance:
    prior: uniform(0, 10)
    by: [year]
    blocks: [1984-1986, 1987-1997, 1998-2001, 2002 to last_year]
    initial: 2

  # The base case has no variation in mortality. For some, give the residuals a prior.
  mortality_residual: {value: 0, by: [year, age], blocks: {age: [0, 1+]}}
  mortality_correlation: {value: 0}

quantities:
  acoustic_bias: exp(log_acoustic_bias)
  class: length - 0.25    # the paper's l is the lower bound of a class

  t0_carried: where(year > 1984, t0_correlation, 0)
  t0_shift: t0_residual - mean(t0_residual, years=1984 to last_year)
  growth_year: where(elapsed > 0, catch_year, max(year, 1984))

  fished_length: min(length, 23.25)    # A15
  large_fish: >-
    at(logistic(fished_length - 0.25, ogive_length, 1 / sqrt(ogive_variance)), year=catch_year)
  surveyed: age > 0 or year < last_year    # the last November has no recruits

  weight_at_age: sum(weight * length_at_age, length)
  biomass_per_recruit: >-
    sum(survival_from_birth * mean(at(weight_at_age, step=1), years=1984 to last_year), age)
  capacity: exp(log_maximum_recruitment) * biomass_per_recruit    # A24
  kink: kink_over_capacity * capacity
  effective_spawners: spawning_biomass
  expected_recruits:    # A23
    - {value: "hockey_stick(effective_spawners, exp(log_maximum_recruitment), kink)"}
    - {when: peak_period, value: exp(log_peak_recruitment)}
    - {years: 1983, value: "at(start_numbers, age=0)"}
  start: {age: {0: 0, 1: start_numbers, 2+: 0}}

  half_year_deaths: 1 - exp(-natural_mortality / 2)

natural_mortality:    # A9, A10
  age:
    0: juvenile_mortality * exp(autoregression(mortality_residual, mortality_correlation))
    1+: adult_mortality * exp(autoregression(mortality_residual, mortality_correlation))
length_at_age:    # A7, A17: von Bertalanffy, through the lengths at ages 1 and 3
  mean: >-
    length_at_1 + (length_at_3 - length_at_1)
    * (1 - exp(-growth_rate * (age + elapsed - 1 - at(t0_shift, year=growth_year))))
    / (1 - exp(-2 * growth_rate))
  sd: length_sd
  shortest: 0
weight: 0.011639 * class ** 3.03155
maturity:    # A11
  - {years: 1983-1987, value: "logistic(class, 17.2, 1 / 1.17)"}
  - {years: 1988-1995, value: "logistic(class, 18.6, 1 / 1.26)"}
  - {years: 1996-2003, value: "logistic(class, 19.4, 1 / 1.40)"}
  - {years: 2004+, value: "logistic(class, 17.4, 1 / 0.95)"}
  - {ages: 0, value: 0}

observations:
  november_survey: {selectivity: surveyed}    # A13, A35
  survey_lengths:    # A29, A30, A37
    selectivity: (class > 2.5) * logistic(length, trawl_length, 1 / trawl_width) * surveyed
    likelihood: square_root
    likelihood_weight: 0.5 * 0.167
    sd_from: class < 24
  catch_lengths: {likelihood: square_root, likelihood_weight: 0.5 * 0.04}    # A32, A33, A38

derived:
  total_biomass: {of: "sum(biomass * surveyed, age)", by: [year, stock], years: 1984+}
  harvest_rate:
    of: sum(directed_tonnes + bycatch_tonnes, step) / biomass
    by: [year, stock]
    years: 1983 to last_year - 1
  risk_threshold: {of: "mean(biomass, years=1991-1994)"}
  peak_carrying_capacity: {of: exp(log_peak_recruitment) * biomass_per_recruit}
  fishing_mortality:    # C.1
    of: >-
      log(sum(numbers, ages=1+) / sum(at(numbers, elapsed=1), ages=1+))
      - at(natural_mortality, age=1)
    by: [year, stock]
    years: 1983 to last_year - 1
  predation:    # C.2
    of: >-
      sum((numbers * (2 - half_year_deaths) - catch) * half_year_deaths
      * at(weight_at_age + at(weight_at_age, year=year + 1, age=min(age + 1, 5)), step=1) / 2, age)
    by: [year, stock]
    years: 1984 to last_year - 1
