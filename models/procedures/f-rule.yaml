format: 1
title: A target F that falls in a straight line below a trigger
description: >-
  The numbers here are placeholders: set your own with --set. While `trigger` is 0, the trigger is
  `trigger_share` of the unfished spawning biomass.

controls:
  target: {value: 0.2, lower: 0, upper: 1}
  trigger: {value: 0, lower: 0}
  trigger_share: {value: 0.4, lower: 0.01, upper: 1}
  cv: 0.2
  autocorrelation: 0.5

quantities:
  trigger_biomass: where(trigger > 0, trigger, trigger_share * unfished_spawning_biomass)

quotas:
  tac:
    sets: fishing_mortality
    rule: target * min(1, assessed_biomass / trigger_biomass)
    assessment: {cv: cv, autocorrelation: autocorrelation}
