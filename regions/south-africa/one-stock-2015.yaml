format: 1
extends: ../../models/south-african-sardine-2015.yaml
title: One stock of South African sardine, 2015, on simulated data
description: >-
  One stock along the whole coast, fitted to coast-wide surveys and lengths. Only the catch is real.
data: [../../data/south-africa/simulated/one-stock-2015, ../../data/south-africa/observed]

quantities:
  directed_table: {ignore: area, duplicates: add}
  bycatch_table: {ignore: area, duplicates: add}
  weight_ratio: {age: {0: 0, 1: 1, 2: 1.40, 3: 1.69, 4: 1.88, 5+: 2.00}}
weight: 66.2 * weight_ratio / 1.40

stocks:
  sardine: {start: {numbers: start}, recruitment: {mean: expected_recruits, deviation: deviation}}

derived:
  peak_carrying_capacity:    # S7
    of: exp(log_maximum_recruitment - peak_recruitment_variance / 2) * biomass_per_recruit
