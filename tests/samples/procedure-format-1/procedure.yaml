# Every key of format 1. Later versions must go on reading this file as it stands.
format: 1
title: Perch, with a bycatch of roach
description: A sample.
source: Made up.
species: [perch, roach]
controls:
  share: {value: 0.3, lower: 0, upper: 1}
  ratio: 0.2
surveys:
  spring: {species: perch, observation: nets, area: west, cv: 0}
  summer: {species: perch, of: "at(biomass, step=3, area=west)", cv: 0}
quantities:
  smoothed: (spring + at(spring, year=year - 1)) / 2
quotas:
  west:
    species: perch
    fleets: seine
    areas: west
    rule: share * smoothed
    minimum: 1
    maximum: 40
    largest_cut: 0.2
    largest_rise: 0.5
    tier: 12
    previous: 6
    exceptional: {index: spring, threshold: 60, closed_below: 5, power: 2}
    revision:
      step: 3
      rule: 0.15 * summer
      exceptional: {index: summer, threshold: 10}
  roach:
    species: roach
    bycatch_of: west
    rule: ratio
