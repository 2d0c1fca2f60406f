format: 1
extends: ../../models/south-african-sardine-2016.yaml
title: One stock of South African sardine, 2016, on simulated data
description: >-
  One stock along the whole coast, fitted to coast-wide surveys and lengths. Only the catch is real.
data: [../../data/south-africa/simulated/one-stock-2016, ../../data/south-africa/observed]

quantities:
  directed_table: {ignore: area, duplicates: add}
  bycatch_table: {ignore: area, duplicates: add}

stocks:
  sardine: {start: {numbers: start}, recruitment: {mean: expected_recruits, deviation: deviation}}
