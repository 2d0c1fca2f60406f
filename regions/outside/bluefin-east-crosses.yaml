format: 1
extends: bluefin-separate.yaml
title: Atlantic bluefin tuna, with eastern fish in the West Atlantic
description: >-
  Each quarter some eastern fish cross to the West Atlantic, and some of those return. They remain
  eastern fish, and never enter the Gulf of Mexico.

parameters:
  east_out: {prior: "beta(1.5, 30)"}
  east_back: {prior: "beta(2, 4)"}

stocks:
  east: {areas: [WATL, EATL, MED]}

more_movement:
  - {stock: east, from: EATL, to: WATL, share: east_out}
  - {stock: east, from: WATL, to: EATL, share: east_back}
