format: 1
extends: lake.yaml
title: Two stocks
stocks:
  northern: {areas: [north], recruitment: {step: 1, mean: mean_recruitment}}
  southern: {areas: [south], recruitment: {step: 1, mean: mean_recruitment}}
