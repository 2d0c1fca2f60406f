# For south-africa/one-stock and south-africa/two-stock. Its rival is one-quota.
format: 1
title: A quota for each coast
description: The catch on each coast is a share of that coast's own November survey.

controls:
  share: {value: 0.1, lower: 0, upper: 0.4}

surveys:
  november_west: {observation: november_biomass, area: west}
  november_south: {observation: november_biomass, area: south}

quotas:
  west: {area: west, rule: share * november_west}
  south: {area: south, rule: share * november_south}
