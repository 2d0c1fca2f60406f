format: 1
title: How much of the southern recruitment the May survey covers, on simulated data
description: >-
  The coverage is relative to that in the west. The base estimates it, and the data were simulated
  with a coverage of 1.
source: After de Moor & Butterworth 2015, Figures S3-S5.
base: two-stock-2015.yaml

common:
  derived:
    recruit_bias: {of: recruit_survey_bias, by: [stock]}    # Figure S3b
    maximum_recruitment: {of: exp(log_maximum_recruitment), by: [stock]}    # Figure S4
    kink_biomass: {of: kink_over_capacity * capacity, by: [stock]}    # Figure S5

variants:
  coverage-1:
    title: The south is covered as well as the west
    fix: {southern_recruit_coverage: 1}
  coverage-0.4:
    title: The south is covered 0.4 times as well as the west
    fix: {southern_recruit_coverage: 0.4}
