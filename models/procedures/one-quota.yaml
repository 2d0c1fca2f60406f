# For south-africa/one-stock and south-africa/two-stock. Its rival is quota-by-coast.
format: 1
title: One quota for both coasts
description: >-
  The catch is a share of the November survey of both coasts together. The fleets take it where
  they have lately fished, wherever the fish are.

controls:
  share: {value: 0.1, lower: 0, upper: 0.4}

surveys:
  november: {observation: november_biomass}

quotas:
  both_coasts: {rule: share * november}
