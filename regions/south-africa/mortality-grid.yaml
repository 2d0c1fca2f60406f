format: 1
title: Juvenile and adult natural mortality of the two 2016 sardine stocks, on simulated data
description: Each variant is named by its juvenile and its adult rate. The base has 1.0 and 0.8.
source: After de Moor & Butterworth 2016, Table 1.
base: two-stock-2016.yaml

common:
  fix: {juvenile_mortality: 1.0, adult_mortality: 0.8}
  derived:
    november_bias: {of: acoustic_bias}
    recruit_over_november_bias: {of: recruit_coverage}

# Adults never die faster than juveniles, so this is half of a grid.
variants:
  0.6-0.6: {fix: {juvenile_mortality: 0.6, adult_mortality: 0.6}}
  0.8-0.6: {fix: {juvenile_mortality: 0.8, adult_mortality: 0.6}}
  0.8-0.8: {fix: {juvenile_mortality: 0.8, adult_mortality: 0.8}}
  1.0-0.6: {fix: {juvenile_mortality: 1.0, adult_mortality: 0.6}}
  1.0-1.0: {fix: {juvenile_mortality: 1.0, adult_mortality: 1.0}}
  1.2-0.6: {fix: {juvenile_mortality: 1.2, adult_mortality: 0.6}}
  1.2-0.8: {fix: {juvenile_mortality: 1.2, adult_mortality: 0.8}}
  1.2-1.0: {fix: {juvenile_mortality: 1.2, adult_mortality: 1.0}}
  1.2-1.2: {fix: {juvenile_mortality: 1.2, adult_mortality: 1.2}}
  1.4-0.6: {fix: {juvenile_mortality: 1.4, adult_mortality: 0.6}}
  1.4-0.8: {fix: {juvenile_mortality: 1.4, adult_mortality: 0.8}}
  1.4-1.0: {fix: {juvenile_mortality: 1.4, adult_mortality: 1.0}}
  1.4-1.2: {fix: {juvenile_mortality: 1.4, adult_mortality: 1.2}}
  1.4-1.4: {fix: {juvenile_mortality: 1.4, adult_mortality: 1.4}}
