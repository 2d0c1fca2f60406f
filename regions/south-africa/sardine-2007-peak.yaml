format: 1
extends: sardine-2007.yaml
title: South African sardine, 2007, with more variable recruitment in 2000-2004, on the real totals
description: >-
  The last column of the paper's Table 2: the peak years have a recruitment variance of their own.
  The recruit survey is left out, and 0.2 stands in for the November survey's CVs.

parameters:
  peak_recruitment_variance: {prior: "uniform(0.16, 10)", initial: 0.5}
quantities:
  residual_variance: where(peak_period, peak_recruitment_variance, recruitment_variance)
