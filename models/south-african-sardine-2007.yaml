# Cunningham & Butterworth 2007, Appendix B. Numbers in comments are its equations.
extends: south-african-sardine.yaml
title: South African sardine, 2007
source: >-
  After Cunningham & Butterworth 2007. The tables are credited in data/south-africa/SOURCES.md.
years: 1983-2006

parameters:
  acoustic_bias: {prior: "normal(0.722, 0.078)", lower: 0}
  log_recruit_survey_bias: {prior: "uniform(-100, 0.4)", initial: -1}
  november_variance: {prior: "uniform(0, 10)", initial: 0.1}
  recruit_survey_variance: {prior: "uniform(0, 10)", initial: 0.1}
  log_maximum_recruitment: {prior: "uniform(0, 8)"}
  log_peak_recruitment: {prior: "uniform(0, 8)"}
  kink_over_capacity: {prior: "uniform(0, 1)", initial: 0.2}
  recruitment_variance: {prior: "uniform(0.16, 10)", initial: 0.5}
  recruitment_residual: {prior: "normal(0, sqrt(residual_variance))", by: [year], years: 1984 to last_year - 1}
  start_numbers: {prior: "uniform(0, 50)", initial: 10}
  # Each age takes this share of what is left, which is uniform over all possible proportions.
  start_share: {prior: "beta(1, 3 - age)", by: [age], ages: 0-2}

quantities:
  directed_table: {ignore: area, duplicates: add}
  bycatch_table: {ignore: area, duplicates: add}
  recruit_survey_bias: exp(log_recruit_survey_bias)
  residual_variance: recruitment_variance
  weight_ratio: {age: {0: 0, 1: 1, 2: 1.40, 3: 1.69, 4: 1.88, 5+: 2.00}}
  catch_weight: >-    # B.5
    (1 - elapsed) * weight + elapsed * at(weight, year=catch_year, age=min(age + 1, 5))
  bycatch_numbers: bycatch_tonnes / at(catch_weight, age=0, elapsed=(step - 0.5) / 4)    # B.4

  past_age_0: start_numbers * (1 - at(start_share, age=0))
  past_age_1: past_age_0 * (1 - at(start_share, age=1))
  past_age_2: past_age_1 * (1 - at(start_share, age=2))

  # Means over the surveys that were aged. They differ once `weight` is a table by year.
  normal_weight: >-
    (sum(weight, years=1993-1994) + at(weight, year=1996) + at(weight, year=last_year)) / 4
  peak_weight: mean(weight, years=2001-2004)
  biomass_per_recruit: sum(survival_from_birth * normal_weight, age)
  peak_biomass_per_recruit: sum(survival_from_birth * peak_weight, age)
  capacity: exp(log_maximum_recruitment + recruitment_variance / 2) * biomass_per_recruit    # B.11
  kink: kink_over_capacity * capacity

weight: 66.2 * weight_ratio / 1.40
maturity: {age: {0-1: 0, 2+: 1}}    # B.3

stocks:
  sardine:
    start:
      numbers:
        age: {0: 0, 1: past_age_0 * start_share, 2: past_age_1 * start_share, 3-4: past_age_2 / 2, 5+: 0}
    recruitment:    # B.6
      mean:
        - {value: "hockey_stick(spawning_biomass, exp(log_maximum_recruitment), kink)"}
        - {when: peak_period, value: exp(log_peak_recruitment)}
        - {years: 1983, value: "start_numbers * at(start_share, age=0)"}
      deviation: [{value: 0}, {years: 1984 to last_year - 1, value: recruitment_residual}]

fleets:    # B.4, B.5
  bycatch: {catch: bycatch_numbers, unit: numbers, selectivity: age == 0}
  directed:
    catch: directed_tonnes
    selectivity: {age: {0: 0, 1: 0.3, 2-3: 0.88, 4: 1, 5+: 0.3}}
    weight: catch_weight

observations:    # B.2, B.7, B.8
  november_survey: {additional_variance: november_variance}
  recruit_survey: {additional_variance: recruit_survey_variance}

derived:
  biomass_1plus: {of: biomass, by: [year]}
  harvest_rate:
    of: sum(directed_tonnes + bycatch_tonnes, step) / biomass
    by: [year]
    years: 1983 to last_year - 1
  risk_threshold: {of: "mean(biomass, years=1991-1994)"}
  carrying_capacity: {of: capacity}
  peak_carrying_capacity:    # B.12
    of: exp(log_peak_recruitment + at(residual_variance, year=2000) / 2) * peak_biomass_per_recruit
  recruitment_correlation:    # B.9
    of: >-
      sum(recruitment_residual * at(recruitment_residual, year=year + 1), years=1984 to last_year - 2)
      / sqrt(sum(recruitment_residual ** 2, years=1984 to last_year - 2)
      * sum(recruitment_residual ** 2, years=1985 to last_year - 1))
  last_standardised_residual:    # B.10
    of: at(recruitment_residual, year=last_year - 1) / sqrt(recruitment_variance)
