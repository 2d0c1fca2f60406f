format: 1
title: The anchovy robustness tests of 2004, on simulated data
source: After Cunningham and Butterworth (2004), Table 1. The base is the paper's A0.
base: anchovy-simulated.yaml

variants:
  M1:
    title: Natural mortality is 0.6
    fix: {juvenile_mortality: 0.6, adult_mortality: 0.6}
  M2:
    title: Natural mortality is 1.2
    fix: {juvenile_mortality: 1.2, adult_mortality: 1.2}
  M3:
    title: Natural mortality is 1.5
    fix: {juvenile_mortality: 1.5, adult_mortality: 1.5}
  M4:
    title: Juvenile natural mortality is 1.5
    fix: {juvenile_mortality: 1.5}

  HS:
    title: The hinge of the hockey stick is estimated
    parameters: {hinge_share: {prior: "uniform(0, 1)"}}
  BH:
    title: Beverton-Holt recruitment
    parameters: {hinge_share: {prior: "uniform(0, 1)"}}
    quantities:
      capacity: most_recruits * mean_per_recruit / (1 + hinge_share)
      curve: beverton_holt(spawning_biomass, most_recruits, hinge_share * capacity)
  R:
    title: Ricker recruitment
    parameters:
      log_most_recruits: null
      hinge_share: null
      log_ricker_slope: {prior: "uniform(-4, 8)", initial: -1}
      log_ricker_decay: {prior: "uniform(-15, 0)"}  # printed as -1000 to 1000, which overflows
    quantities:
      most_recruits: null
      capacity: (log_ricker_slope + log(mean_per_recruit)) / exp(log_ricker_decay)
      curve: ricker(spawning_biomass, exp(log_ricker_slope), exp(log_ricker_decay))

  10cm:
    title: One-year-olds are told by a length of 10 cm
    observations: {one_year_olds: {table: ../other-ageing/anchovy_10cm.csv}}
  10.5cm:
    title: One-year-olds are told by a length of 10.5 cm
    observations: {one_year_olds: {table: ../other-ageing/anchovy_10.5cm.csv}}
  11cm:
    title: One-year-olds are told by a length of 11 cm
    observations: {one_year_olds: {table: ../other-ageing/anchovy_11cm.csv}}

  kegg1:
    title: The egg survey's bias is 0.75
    fix: {egg_bias: 0.75}
  kegg2:
    title: The egg survey's bias is 1.25
    fix: {egg_bias: 1.25}

  lam1:
    title: The recruit survey has no additional variance
    fix: {recruit_variance: 0}
  lam2:
    title: The November survey's additional variance is estimated
    parameters: {november_variance: {prior: "uniform(0, 10)", initial: 0.1}}

# The base's own values. Held in this way, all variants that change only these compile once.
common:
  fix: {juvenile_mortality: 0.9, adult_mortality: 0.9, egg_bias: 1}
