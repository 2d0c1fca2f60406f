format: 1
extends: north-sea-cod-correlated.yaml
title: North Sea cod, whose fishing mortality changes at each age on its own
description: The rival to north-sea-cod-correlated, with the correlation across ages held at 0.

parameters:
  age_correlation: {value: 0}
