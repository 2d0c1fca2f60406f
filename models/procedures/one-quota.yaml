# For south-africa/one-stock and south-africa/two-stock. Its rival is quota-by-coast.
format: 1
title: One quota for both coasts
description: >-
  The directed catch is a share of the November survey of both coasts together. The fleet takes it
  where it has lately fished, wherever the fish are.

controls:
  share: {value: 0.15, lower: 0, upper: 0.6}

surveys:
  november: {observation: november_biomass}

quotas:
  directed:
    fleets: directed
    rule: share * november
