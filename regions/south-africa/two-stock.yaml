extends: ../../models/south-african-sardine-by-coast.yaml
title: South African sardine, a west stock that feeds a south stock
description: >-
  Each coast's spawning biomass drives its own recruitment. Each November a share of the west's
  one-year-olds, and a smaller one of its older fish, joins the south stock for good.

parameters:
  south_recruit_share: {prior: "uniform(0, 1)"}
  south_deviation: {prior: "normal(0, recruitment_sd)", by: [year]}
  first_south_share: {prior: "uniform(0, 1)"}
  older_movement: {prior: "uniform(0, 1)"}  # relative to one-year-olds'; 2016, Table A1

quantities:
  most_west: most_recruits * (1 - south_recruit_share)
  most_south: most_recruits * south_recruit_share
  moving: {age: {0: 0, 1: yearly_share, 2+: older_movement * yearly_share}}

stocks:
  west:
    areas: west
    start: {numbers: first_numbers * (1 - first_south_share)}
    recruitment:
      mean: hockey_stick(spawning_biomass, most_west, hinge * most_west)
      deviation: recruitment_deviation
  south:
    areas: south
    start: {numbers: first_numbers * first_south_share}
    recruitment:
      mean: hockey_stick(spawning_biomass, most_south, hinge * most_south)
      deviation: south_deviation

movement:
  - {from: west, to: south, to_stock: south, share: moving}

derived:
  one_year_olds_moving: {of: yearly_share, by: [year], years: 1984 to last_year}
  carrying_capacity:  # without movement
    of: {stock: {west: most_west * mean_per_recruit, south: most_south * mean_per_recruit}}
    by: [stock]
  risk_threshold: {of: "mean(spawning_biomass, years=1991-1994)", by: [stock]}
