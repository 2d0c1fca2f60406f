format: 1
extends: lake.yaml
title: One stock
stocks:
  perch:
    areas: [north, south]
    recruitment: {step: 1, mean: mean_recruitment, split: {north: 0.8, south: 0.2}}
movement:
  - {from: north, to: south, steps: 2, ages: 2+, share: 0.2}
