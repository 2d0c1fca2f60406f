format: 1
title: The sardine robustness tests of 2004, on simulated data
source: After Cunningham and Butterworth (2004), Table 5. The base is the paper's S0.
base: sardine-2004.yaml

variants:
  kN1:
    title: The November survey is unbiased
    fix: {acoustic_bias: 1}
  kN2:
    title: The November survey's bias is 0.5
    fix: {acoustic_bias: 0.5}

  M1:
    title: Adult natural mortality is 0.3
    fix: {adult_mortality: 0.3}
  M2:
    title: Adult natural mortality is 0.5
    fix: {adult_mortality: 0.5}
  M3:
    title: Juvenile natural mortality is 0.6
    fix: {juvenile_mortality: 0.6}
  M4:
    title: Juvenile natural mortality is 1.4
    fix: {juvenile_mortality: 1.4}

  BH:
    title: Beverton-Holt recruitment
    parameters:
      log_most_recruits: null
      most_recruits: {prior: "lognormal(50, 1)"}  # printed as normal, against Tables 5 and 8
    quantities:
      most_recruits: null
      capacity: most_recruits * mean_per_recruit / (1 + hinge_share)
      curve: beverton_holt(spawning_biomass, most_recruits, hinge_share * capacity)
  R:
    title: Ricker recruitment
    parameters:
      log_most_recruits: null
      hinge_share: null
      ricker_slope: {prior: "uniform(0, 1000)", initial: 0.05}  # printed as from -1000
      log_ricker_decay: {prior: "uniform(-15, 0)"}  # printed as -1000 to 1000, which overflows
    quantities:
      most_recruits: null
      capacity: log(ricker_slope * mean_per_recruit) / exp(log_ricker_decay)
      curve: ricker(spawning_biomass, ricker_slope, exp(log_ricker_decay))

  lam1:
    title: The November survey has no additional variance
    fix: {november_variance: 0}
  lam2:
    title: Neither survey has additional variance
    fix: {november_variance: 0, recruit_variance: 0}

  slow:
    title: Slower growth makes the fish of 2000-2003 older
    observations: {november_ages: {table: ../other-ageing/sardine_slow.csv}}

# The base's own values. Held in this way, all variants that change only these compile once.
common:
  fix: {juvenile_mortality: 1.0, adult_mortality: 0.4, acoustic_bias: 0.7195}
