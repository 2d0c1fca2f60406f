format: 1
extends: bluefin-east-crosses.yaml
title: Atlantic bluefin tuna, with both stocks crossing
description: >-
  Western fish also cross to the East Atlantic and return. They never enter the Mediterranean.

parameters:
  west_out: {prior: "beta(1.5, 30)"}
  west_back: {prior: "beta(2, 4)"}

stocks:
  west: {areas: [GOM, WATL, EATL]}

more_movement:
  - {stock: west, from: WATL, to: EATL, share: west_out}
  - {stock: west, from: EATL, to: WATL, share: west_back}
