format: 1
extends: bays.yaml
title: One stock
stocks:
  perch:
    areas: [north, south]
    recruitment:
      mean: beverton_holt(spawning_biomass, 2 * level, 30)
      split: {north: 0.7, south: 0.3}
movement:
  - {from: north, to: south, ages: 2+, share: 0.1}
