format: 1
extends: bays.yaml
title: Two stocks
stocks:
  northern: {areas: [north], recruitment: {mean: level}}
  southern: {areas: [south], recruitment: {mean: level}}
