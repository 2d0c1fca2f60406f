format: 1
title: Alaska sablefish, moving between all five areas
description: >-
  One stock with two sexes in five areas, fitted to two surveys, age compositions and 178 releases
  of tagged fish. Movement is estimated for three blocks of ages, and recruits stay. This is a
  simple model of the data, and no repeat of their authors' assessment.
source: >-
  The data, natural mortality, age blocks, tagging mortality, shedding and the likelihood of the
  tags are those of SPoRC (chengmatt/SPoRC, GPL-3).
data_from: >-
  They are the five-area sablefish data of SPoRC, which are published at
  https://github.com/chengmatt/SPoRC.

years: 1960-2021
ages: 2-31+
steps: 1
areas: [BS, AI, WGOA, CGOA, EGOA]
coordinates:    # rough longitude and latitude, for pictures only
  {BS: [-172, 58], AI: [-178, 52], WGOA: [-164, 53.5], CGOA: [-153, 56.5], EGOA: [-139, 57.5]}
states: [F, M]

# Numbers are millions, weights kilograms, and catch thousands of tonnes.
parameters:
  mean_recruitment: {prior: "lognormal(20, 1)"}
  recruitment_deviation: {prior: "normal(0, 1)", by: [year], years: 1960 to last_year - 1}
  log_settling: {prior: "normal(0, 1)", by: [area], areas: [BS, AI, WGOA, EGOA]}
  fishery_age: {prior: "lognormal(4, 0.5)", by: [state]}
  fishery_slope: {prior: "lognormal(1.5, 0.5)", by: [state]}
  survey_age: {prior: "lognormal(4, 0.5)", by: [survey, state]}
  survey_slope: {prior: "lognormal(1.5, 0.5)", by: [survey, state]}
  catchability: {prior: "lognormal(7, 1)", by: [survey]}
  reporting: {prior: "beta(2, 2)", by: [year], blocks: [1960-1994, 1995 to last_year]}
  tag_overdispersion: {prior: "lognormal(0.5, 1)"}
  bs_to_ai: &odds {prior: "normal(-2.5, 1.5)", by: [age], blocks: {age: [3-7, 8-16, 17+]}}
  ai_to_bs: *odds
  bs_to_wgoa: *odds
  wgoa_to_bs: *odds
  ai_to_wgoa: *odds
  wgoa_to_ai: *odds
  wgoa_to_cgoa: *odds
  cgoa_to_wgoa: *odds
  cgoa_to_egoa: *odds
  egoa_to_cgoa: *odds
  bs_to_cgoa: *odds
  bs_to_egoa: *odds
  ai_to_cgoa: *odds
  ai_to_egoa: *odds
  wgoa_to_egoa: *odds
  cgoa_to_bs: *odds
  cgoa_to_ai: *odds
  egoa_to_bs: *odds
  egoa_to_ai: *odds
  egoa_to_wgoa: *odds

quantities:
  settling: [{value: exp(log_settling)}, {areas: CGOA, value: 1}]
  survey_selectivity: logistic(age, survey_age, survey_slope)

natural_mortality: 0.104884
# Neither varies by year or by area.
weight: {table: biology.csv, rows: {year: 1960, area: BS}, ignore: [year, area, maturity]}
maturity:
  F: {table: biology.csv, rows: {year: 1960, area: BS}, ignore: [year, area, weight]}
  M: 0

stocks:
  sablefish:
    recruitment:
      mean: mean_recruitment
      deviation: [{value: recruitment_deviation}, {years: last_year, value: 0}]
      split: {state: {F;M: "0.5 * settling / sum(settling, area)"}}

movement:
  - {from: BS, to: AI, ages: 3+, log_odds: bs_to_ai}
  - {from: AI, to: BS, ages: 3+, log_odds: ai_to_bs}
  - {from: BS, to: WGOA, ages: 3+, log_odds: bs_to_wgoa}
  - {from: WGOA, to: BS, ages: 3+, log_odds: wgoa_to_bs}
  - {from: AI, to: WGOA, ages: 3+, log_odds: ai_to_wgoa}
  - {from: WGOA, to: AI, ages: 3+, log_odds: wgoa_to_ai}
  - {from: WGOA, to: CGOA, ages: 3+, log_odds: wgoa_to_cgoa}
  - {from: CGOA, to: WGOA, ages: 3+, log_odds: cgoa_to_wgoa}
  - {from: CGOA, to: EGOA, ages: 3+, log_odds: cgoa_to_egoa}
  - {from: EGOA, to: CGOA, ages: 3+, log_odds: egoa_to_cgoa}
  - {from: BS, to: CGOA, ages: 3+, log_odds: bs_to_cgoa}
  - {from: BS, to: EGOA, ages: 3+, log_odds: bs_to_egoa}
  - {from: AI, to: CGOA, ages: 3+, log_odds: ai_to_cgoa}
  - {from: AI, to: EGOA, ages: 3+, log_odds: ai_to_egoa}
  - {from: WGOA, to: EGOA, ages: 3+, log_odds: wgoa_to_egoa}
  - {from: CGOA, to: BS, ages: 3+, log_odds: cgoa_to_bs}
  - {from: CGOA, to: AI, ages: 3+, log_odds: cgoa_to_ai}
  - {from: EGOA, to: BS, ages: 3+, log_odds: egoa_to_bs}
  - {from: EGOA, to: AI, ages: 3+, log_odds: egoa_to_ai}
  - {from: EGOA, to: WGOA, ages: 3+, log_odds: egoa_to_wgoa}

# Only the first fleet has age compositions, so the two are taken as one.
fleets:
  fishery:
    catch: {table: catch.csv, ignore: [fleet, used], duplicates: add}
    selectivity: logistic(age, fishery_age, fishery_slope)

observations:
  survey_index:
    table: {table: survey_index.csv, columns: {sd: se}, scale: 0.001}
    of: numbers
    elapsed: 0.5
    selectivity: survey_selectivity
    catchability: catchability
  # A sample is of both sexes, so each sex has half of it.
  survey_ages:
    table: {table: survey_age_comp.csv, ignore: sample_size}
    of: numbers
    elapsed: 0.5
    selectivity: survey_selectivity
    ageing_error: ageing_error.csv
    likelihood: multinomial
    sample_size: 30
  fishery_ages:
    table: {table: fishery_age_comp.csv, ignore: [fleet, sample_size]}
    of: catch
    ageing_error: ageing_error.csv
    likelihood: multinomial
    sample_size: 25
  tags:
    table:
      table: tag_recapture.csv
      columns: {release: cohort}
      ignore: [liberty, sex]
      duplicates: add
    of: recaptures
    tags:
      releases: {table: tag_release.csv, columns: {release: cohort}}
      mortality: 0.1
      shedding: 0.02
      reporting: reporting
      mixing: 1
      years_followed: 15
      age_groups: [2-7, 8-16, 17+]
    likelihood: negative_binomial
    overdispersion: tag_overdispersion

derived:
  moving: {of: "at(movement, state=F, step=1)", by: [age, from, to], ages: [3, 8, 17]}
