# Appendix A of the 2007 paper. Its parameters by year go by the year of the catch.
format: 1
extends: ../../models/south-african-sardine-2007.yaml
title: South African sardine, 2007, with commercial lengths, on simulated data
description: >-
  One stock, with growth by cohort and selectivity by quarter, fitted to two surveys and to the
  lengths of the catch. Only the catch is real.
data: [../../data/south-africa/simulated/sardine-2007-lengths, ../../data/south-africa/observed]
lengths: {first: 3.5, last: 23, width: 0.5}

parameters:
  age_0_selectivity:
    prior: uniform(0, 2)
    by: [year, step]
    years: 1984+
    blocks: {step: [1-2, 3-4]}
    initial: 0.1
  quarterly_selectivity: {prior: "uniform(0, 2)", by: [step, age], ages: 1-2}
  age_3_selectivity: {prior: "uniform(0, 2)"}
  age_5_selectivity: {prior: "uniform(0, 2)"}
  length_at_0: {prior: "uniform(3, 12)", by: [year], years: 1984-2004, initial: 6}
  length_gain: {prior: "uniform(0, 15)", initial: 12}    # from age 0 to age 2
  adult_growth: {prior: "uniform(0, 1)"}
  young_length_variance: {prior: "uniform(0, 10)", by: [age], ages: 0-1}
  adult_length_variance: {prior: "uniform(0, 4)", by: [age], ages: 2+}

quantities:
  first_length:
    - {value: "mean(length_at_0, years=1984-2004)"}
    - {years: 1984-2004, value: length_at_0}
    - {years: 2005, value: 5.32}

length_at_age:    # A.8
  mean: >-
    at(first_length, year=year + 1 - age) + where(age < 2, length_gain * (age + elapsed) / 2,
    length_gain + adult_growth * (age + elapsed - 2))
  sd: {age: {0-1: sqrt(young_length_variance), 2+: sqrt(adult_length_variance)}}

fleets:    # A.4, A.5: one fleet takes all ages
  bycatch: null
  directed:
    catch: directed_tonnes + bycatch_tonnes
    selectivity:
      - {ages: 0, value: "at(age_0_selectivity, year=catch_year)"}
      - {ages: 1-2, value: quarterly_selectivity}
      - {ages: 3, value: age_3_selectivity}
      - {ages: 4, value: 1}
      - {ages: 5+, value: age_5_selectivity}

observations:
  catch_lengths:    # A.6, A.7, A.12
    table: catch_lengths.csv
    year_offset: -1
    of: catch
    likelihood: adjusted_lognormal
    likelihood_weight: 0.05
    sample_size: 1000

penalties:
  smooth_selectivity: 0.1 * sum((at(quarterly_selectivity, age=2) - 2 * age_3_selectivity + 1) ** 2, step)
