format: 1
extends: bluefin-both-cross.yaml
title: Atlantic bluefin tuna, with crossing that depends on age
description: Both stocks cross, at one rate up to age 8 and at another from age 9.

parameters:
  east_out: &by_age {by: [age], blocks: {age: [1-8, 9+]}}
  east_back: *by_age
  west_out: *by_age
  west_back: *by_age
