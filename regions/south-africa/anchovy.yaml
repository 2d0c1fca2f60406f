extends: ../../models/south-african-anchovy.yaml
title: South African anchovy, on the real November survey
description: >-
  The egg survey, the recruit survey and the share of one-year-olds are not bundled, and are left
  out. Nothing then fixes the scale, so the acoustic bias is centred on the paper's estimate.
  The anchovy series are published under doi 10.25375/uct.27917268.v1.
data: ../../data/south-africa/observed

parameters:
  acoustic_bias: {prior: "lognormal(1.384, 0.2)"}  # Table 2
