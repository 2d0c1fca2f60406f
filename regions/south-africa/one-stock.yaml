extends: ../../models/south-african-sardine-by-coast.yaml
title: South African sardine, one stock on two coasts
description: >-
  One spawning biomass drives one recruitment. Each November the fish of every age are spread
  afresh between the coasts, by that year's share.

stocks:
  sardine:
    start:
      numbers: first_numbers
      split: {west: 1 - yearly_share, south: yearly_share}
    recruitment:
      mean: hockey_stick(spawning_biomass, most_recruits, hinge * most_recruits)
      deviation: recruitment_deviation
      split: {west: 1 - yearly_share, south: yearly_share}

movement:
  - {from: west, to: south, share: yearly_share}
  - {from: south, to: west, share: 1 - yearly_share}

derived:
  share_in_the_south: {of: yearly_share, by: [year]}
  carrying_capacity: {of: most_recruits * mean_per_recruit}
  risk_threshold: {of: "mean(spawning_biomass, years=1991-1994)"}
