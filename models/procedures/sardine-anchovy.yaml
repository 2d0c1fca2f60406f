# Amounts are in thousand tonnes. "OMP-08" marks a constant that is published for that later
# procedure. The first two controls are for `tune`, and every other number is an assumption.
format: 1
title: A reconstruction of the joint sardine and anchovy procedure, in the style of OMP-04
description: >-
  The rules of OMP-04 are not printed in the paper. These follow its outline, and are not the
  rules by which the fishery was managed.
source: After Cunningham and Butterworth (2004), OMP-04 under robustness tests.
species: [sardine, anchovy]

controls:
  sardine_share: {value: 0.45, lower: 0, upper: 1}
  anchovy_scale: {value: 1.1, lower: 0, upper: 2.4}
  sardine_maximum: 1000

surveys:
  sardine_november: {species: sardine, observation: november_biomass}
  anchovy_november: {species: anchovy, observation: november_biomass}
  anchovy_recruits: {species: anchovy, observation: recruit_survey}

quantities:
  adults: anchovy_november / mean(anchovy_november, years=1984-1999)
  recruits: anchovy_recruits / mean(anchovy_recruits, years=1984-1998)

quotas:
  sardine:
    species: sardine
    fleets: directed
    rule: sardine_share * sardine_november
    minimum: 90
    maximum: sardine_maximum
    largest_cut: 0.15
    tier: 240
    exceptional: {index: sardine_november, threshold: 300, power: 2}  # the threshold: OMP-08

  anchovy:
    species: anchovy
    # Until the recruits have been surveyed they are taken to be average, with a margin.
    rule: 0.85 * anchovy_scale * 300 * (0.7 + 0.3 * adults)
    maximum: 600  # OMP-08
    largest_cut: 0.25  # OMP-08
    tier: 330  # OMP-08
    exceptional: {index: anchovy_november, threshold: 400, power: 2}  # the threshold: OMP-08
    revision:
      step: 4
      rule: anchovy_scale * 300 * (0.7 * recruits + 0.3 * adults)

  young_sardine:
    species: sardine
    fleets: bycatch
    bycatch_of: anchovy
    # Tonnes with each tonne of anchovy: from 0.1 to 0.2, as the sardine stock grows.
    rule: 0.1 + 0.1 * logistic(sardine_november, 2000, 0.0025)
