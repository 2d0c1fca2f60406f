format: 1
title: The nine robustness tests of the Iberian sardine model, on one stock and on two
description: The paper runs its tests on one stock alone. This asks whether any changes the winner.
source: After Cunningham & Roel, Table B1.9.2.
base: [one-stock.yaml, two-stock.yaml]

variants:
  by-country:
    title: Maturity and weight by country from 1991
    weight:
      - {ages: 0, value: 0}
      - {ages: 1+, value: stock_weight.csv}
      - {ages: 1+, years: 1991+, value: stock_weight_by_country.csv}
    maturity:
      - {ages: 0, value: 0}
      - {ages: 1+, value: maturity.csv}
      - {ages: 1+, years: 1991+, value: maturity_by_country.csv}

  plus-group-6:
    title: The plus group is 6+ in every year
    ages: 0-6+
    plus_group: null

  mortality-0.6:
    title: Natural mortality is 0.6
    natural_mortality: 0.6

  ricker:    # As in the paper's equation 1, each stock has a slope and all have the same decay.
    title: Ricker recruitment, with the good year classes given
    parameters:
      ricker_slope: {prior: "uniform(0, 500)", by: [stock], initial: 40}
      mean_recruitment: null
    quantities:
      good_year_class: [{value: 0}, {cohorts: [1979, 1980, 1983], value: 1}]
    for:
      one-stock:
        stocks:
          iberian: &ricker
            recruitment:
              mean: ricker(spawning_biomass, ricker_slope, 0.0015)
      two-stock:
        stocks: {atlantic: *ricker, cantabrian: *ricker}

  south-age-7:
    title: No fish outlives age 7 in the three southern areas
    maximum_age:
      - {value: 12}
      - {areas: [9a-central-north, 9a-central-south, 9a-south], value: 7}
    more_movement:
      - {from: 9a-north, to: 9a-central-north, steps: 3, ages: 8+, share: 0}

  immigration:
    title: Fish cross the northern boundary each winter
    parameters:
      exchange_at_age_1: {prior: "normal(0.1, 0.453)"}
      exchange_of_adults: {prior: "normal(-0.05, 0.453)"}
    exchange:
      - {value: 1}
      - {areas: 8c-east, steps: 1, ages: 1, value: exp(exchange_at_age_1)}
      - {areas: 8c-east, steps: 1, ages: 2+, value: exp(exchange_of_adults)}

  # The Atlantic stock takes the one stock's shares without 8c-east, rescaled, as in the paper's
  # base case. The Cantabrian stock starts from its own equilibrium, whatever the split.
  start-50-50:
    title: Half of the fish of 1978 are in Portuguese waters
    for:
      one-stock:
        stocks:
          iberian:
            start:
              split: {8c-east: 0.225, 8c-west: 0.225, 9a-north: 0.05,
                      9a-central-north: 0.2, 9a-central-south: 0.1, 9a-south: 0.2}
      two-stock:
        stocks:
          atlantic:
            start:
              split: {8c-west: 0.290, 9a-north: 0.065,
                      9a-central-north: 0.258, 9a-central-south: 0.129, 9a-south: 0.258}

  start-70-30:
    title: 70% of the fish of 1978 are in Portuguese waters
    for:
      one-stock:
        stocks:
          iberian:
            start:
              split: {8c-east: 0.135, 8c-west: 0.135, 9a-north: 0.03,
                      9a-central-north: 0.28, 9a-central-south: 0.14, 9a-south: 0.28}
      two-stock:
        stocks:
          atlantic:
            start:
              split: {8c-west: 0.156, 9a-north: 0.034,
                      9a-central-north: 0.324, 9a-central-south: 0.162, 9a-south: 0.324}

  one-migration:
    title: Good year classes settle and move as the others do
    quantities:
      good_year_class: 0
