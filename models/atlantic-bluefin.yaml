# What every hypothesis about Atlantic bluefin shares: two stocks that never exchange fish, and
# their movement on their own side of the ocean. Units: thousands of fish, kg, tonnes.
format: 1
title: Atlantic bluefin tuna
source: >-
  After Huynh and Hanke (ICCAT SCRS/2026/224), made smaller; it is no repeat of their assessment.
  Catch, lengths and indices are ICCAT's, stock of origin is Alex Hanke's, and the tags were
  compiled by Matt Lauretta.
data_from: >-
  They are reduced from the data published at https://github.com/Blue-Matter/BFT-MSA-2026, as
  docs/cases/bluefin.md describes.

years: 1950-2024
steps: 4
ages: 1-20+
lengths: {first: 50, last: 275, width: 25}
areas: [GOM, WATL, EATL, MED]
coordinates:    # rough longitude and latitude, for pictures only
  {GOM: [-90, 25], WATL: [-62, 38], EATL: [-20, 42], MED: [15, 37]}
units: {biomass: tonnes, numbers: thousands, length: cm}

parameters:
  unfished_recruits: {prior: "lognormal(typical_recruits, 1)", by: [stock]}
  recruitment_deviation: {prior: "normal(0, 0.5)", by: [year, stock], years: 1961 to last_year - 2}
  peak_length: {prior: "lognormal(typical_length, 0.3)", by: [fleet]}
  rising_width: {prior: "lognormal(30, 0.5)", by: [fleet]}
  falling_width:
    prior: lognormal(50, 0.5)
    by: [fleet]
    fleets: [small, school, mixed, longline, large]
  catchability:
    prior: lognormal(typical_catchability, 2)
    by: [survey]
    surveys: [
      SPN_BB, SPN_FR_BB, MOR_SPN_TRAP, sdmTMB_POR_MOR_TRAP, JPN_LL_Eatl_Med, JPN_LL_NEAtl1,
      JPN_LL_NEAtl2, JPN_LL_West1, VAST_JPN_LL_West2, JPLL_GOM, MEXUS_GOM_PLL, US_RR_66_144,
      US_RR_145, US_RR_195, VAST_US_RR_177, VAST_CAN_SWNS_RR, FR_AER_SUV1, FR_AER_SUV2,
      VAST_CAN_ACO_SUV, MED_LAR_SUV, GBYP_AER_SUV_BAR, GOM_LAR_SUV]
  added_sd: {prior: "lognormal(0.3, 0.5)"}
  # The chance that a fish of each stock is scored as western, by method.
  west_scored_west: {prior: "beta(18, 2)", by: [survey], surveys: [genetics, otolith]}
  east_scored_west: {prior: "beta(2, 18)", by: [survey], surveys: [genetics, otolith]}

quantities:
  typical_recruits: {east: 3000, west: 300}
  typical_length: {small: 80, school: 100, mixed: 130, longline: 170, large: 210, giant: 230}
  typical_catchability:
    - {value: 0.003}
    - {surveys: [SPN_BB, SPN_FR_BB, MED_LAR_SUV, GBYP_AER_SUV_BAR, GOM_LAR_SUV], value: 0.00002}

  steepness: {east: 0.99, west: 0.6}
  expected_recruits: >-
    beverton_holt_steepness(spawning_biomass, steepness, unfished_recruits, spawners_per_recruit)
  deviation: [{value: 0}, {years: 1961 to last_year - 2, value: recruitment_deviation}]
  mean_length: richards(age + elapsed, 33, 270.6, 34, 0.22, -0.12)

  landings: model_catch.csv
  fishery_selectivity:
    - {value: "dome(length, peak_length, rising_width, falling_width)"}
    - {fleets: giant, value: "dome(length, peak_length, rising_width)"}

  tags_moved: {table: model_home_moves.csv, columns: {area: from, value: moved}, ignore: [to]}
  tags_stayed: {table: model_home_moves.csv, columns: {area: from, value: stayed}, ignore: [to]}
  # A close approximation to the median of beta(1 + moved, 1 + stayed).
  home_log_odds: log((tags_moved + 2 / 3) / (tags_stayed + 2 / 3))

length_at_age: {mean: mean_length, sd: 0.06 * mean_length + 5.84}
weight: {east: 3.50801e-5 * mean_length ** 2.878451, west: 1.77054e-5 * mean_length ** 3.001252}
natural_mortality: {table: biology.csv, columns: {value: natural_mortality}, ignore: [length]}
maturity: {table: biology.csv, columns: {value: maturity}, ignore: [length]}
spawning_step: 2

stocks:
  east:
    areas: [EATL, MED]
    recruitment: {mean: expected_recruits, deviation: deviation, split: area == "MED"}
    start:    # half the catch of 1950 on its own side
      catch: (area != "WATL") * at(sum(sum(landings, step), fleet), year=1950) / 2
      fleet: large
  west:
    areas: [GOM, WATL]
    recruitment: {mean: expected_recruits, deviation: deviation, split: area == "WATL"}

movement:
  - {stock: east, from: MED, to: EATL, log_odds: home_log_odds}
  - {stock: east, from: EATL, to: MED, log_odds: home_log_odds}
  - {stock: west, from: GOM, to: WATL, ages: 9+, log_odds: home_log_odds}
  - {stock: west, from: WATL, to: GOM, ages: 9+, log_odds: home_log_odds}

fleets:    # by the size of the fish that they catch
  small: &fleet {catch: landings, selectivity: fishery_selectivity}
  school: *fleet
  mixed: *fleet
  longline: *fleet
  large: *fleet
  giant: *fleet

observations:
  indices:
    table: model_indices.csv
    of: {
      SPN_BB: biomass, SPN_FR_BB: biomass, MED_LAR_SUV: biomass, GBYP_AER_SUV_BAR: biomass,
      GOM_LAR_SUV: biomass, MOR_SPN_TRAP: numbers, sdmTMB_POR_MOR_TRAP: numbers,
      JPN_LL_Eatl_Med: numbers, JPN_LL_NEAtl1: numbers, JPN_LL_NEAtl2: numbers,
      JPN_LL_West1: numbers, VAST_JPN_LL_West2: numbers, JPLL_GOM: numbers, MEXUS_GOM_PLL: numbers,
      US_RR_66_144: numbers, US_RR_145: numbers, US_RR_195: numbers, VAST_US_RR_177: numbers,
      VAST_CAN_SWNS_RR: numbers, FR_AER_SUV1: numbers, FR_AER_SUV2: numbers,
      VAST_CAN_ACO_SUV: numbers}
    selectivity:
      - {surveys: SPN_BB, value: "at(fishery_selectivity, fleet=small)"}
      - {surveys: [SPN_FR_BB, US_RR_145], value: "at(fishery_selectivity, fleet=school)"}
      - {surveys: US_RR_66_144, value: "at(fishery_selectivity, fleet=school) * (length < 150)"}
      - surveys: [JPN_LL_Eatl_Med, JPN_LL_NEAtl1, JPN_LL_West1]
        value: at(fishery_selectivity, fleet=longline)
      - surveys: [MOR_SPN_TRAP, sdmTMB_POR_MOR_TRAP, JPN_LL_NEAtl2, VAST_JPN_LL_West2]
        value: at(fishery_selectivity, fleet=large)
      - surveys: [MEXUS_GOM_PLL, JPLL_GOM, VAST_CAN_SWNS_RR]
        value: at(fishery_selectivity, fleet=giant)
      - surveys: [US_RR_195, VAST_US_RR_177]
        value: at(fishery_selectivity, fleet=giant) * (length > 175)
      - {surveys: [FR_AER_SUV1, FR_AER_SUV2], value: age >= 2 and age <= 4}
      - {surveys: [MED_LAR_SUV, GBYP_AER_SUV_BAR, GOM_LAR_SUV, VAST_CAN_ACO_SUV], value: maturity}
    catchability: catchability
    additional_variance: added_sd ** 2
  lengths: {table: model_lengths.csv, of: catch, likelihood: multinomial}
  origin:
    table: model_origin.csv
    of: numbers
    likelihood: multinomial
    assignment:
      west: {west: west_scored_west, east: east_scored_west}
      east: {west: 1 - west_scored_west, east: 1 - east_scored_west}
  close_kin: {table: close_kin.csv, of: biomass}
