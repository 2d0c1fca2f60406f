# What the 2015 and 2016 models share: catch in numbers, robust survey likelihoods, and lengths.
extends: south-african-sardine.yaml

parameters:
  recruit_coverage: {prior: "uniform(0.3, 1)"}
  november_variance: {prior: "uniform(0, 10)", by: [stock], initial: 0.1}
  recruit_survey_variance: {prior: "uniform(0, 10)", by: [stock], initial: 0.1}
  recruitment_variance: {prior: "uniform(0.16, 10)", by: [stock], initial: 0.5}
  peak_recruitment_variance: {prior: "uniform(0.16, 10)", initial: 0.5}
  small_peak_height: {prior: "uniform(0, 1)", by: [stock], initial: 0.2}
  small_peak_length: {prior: "uniform(5, 15)", by: [stock]}
  small_peak_variance: {prior: "uniform(2, 7)"}

quantities:
  # Only tonnes are bundled. These mean weights, in grams, turn them into numbers.
  directed_numbers: directed_tonnes / 60
  bycatch_weight: {step: {1: 30, 2: 8, 3: 12, 4: 20}}
  bycatch_numbers: bycatch_tonnes / bycatch_weight
  # What was taken, which is less than what was reported if there were too few fish.
  recruits_caught: at(catch, fleet=bycatch)

  recruit_survey_bias: acoustic_bias * recruit_coverage
  small_peak: small_peak_height * exp(-(fished_length - small_peak_length) ** 2 / small_peak_variance)
  residual_variance: where(peak_period, peak_recruitment_variance, recruitment_variance)
  deviation:    # with the bias correction
    - {value: -residual_variance / 2}
    - {when: year < last_year, value: recruitment_residual - residual_variance / 2}
    - {years: 1983, value: 0}
  estimated_years: year > 1983 and year < last_year - 1
  this_residual: where(estimated_years, recruitment_residual, 0)
  next_residual: where(estimated_years, at(recruitment_residual, year=year + 1), 0)

fleets:
  # The small fish of November to January have just turned 1. Later ones are recruits.
  bycatch: {catch: bycatch_numbers, unit: numbers, selectivity: age == (step == 1)}
  directed:
    catch: directed_numbers
    unit: numbers
    order: 2
    selectivity: {length: {0-5.5: 0, 6+: small_peak + large_fish}}

observations:
  november_survey:
    likelihood: robust_lognormal
    additional_variance: variable_bias_sd ** 2 + november_variance
  recruit_survey:
    likelihood: robust_lognormal
    additional_variance: variable_bias_sd ** 2 + recruit_survey_variance
  survey_lengths: {table: survey_lengths.csv, of: numbers, sample_size: 1000}
  catch_lengths:
    table: catch_lengths.csv
    year_offset: -1
    of: catch
    fleets: directed
    sample_size: 1000

derived:
  carrying_capacity: {of: capacity, by: [stock]}
  recruitment_correlation:
    of: >-
      sum(this_residual * next_residual, year)
      / sqrt(sum(this_residual ** 2, year) * sum(next_residual ** 2, year))
    by: [stock]
  last_standardised_residual:
    of: at(recruitment_residual, year=last_year - 1) / sqrt(recruitment_variance)
    by: [stock]
