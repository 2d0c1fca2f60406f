format: 1
extends: north-sea-cod.yaml
title: North Sea cod, whose fishing mortality changes together across ages
description: >-
  The state-space model with proper priors, so that it has an evidence. The priors are ours and
  not SAM's, and are weak. Numbers are in thousands of fish.

parameters:
  log_fishing: {first: "normal(-1, 1.5)"}
  log_recruits: {first: "normal(13, 2)"}
  log_start: {prior: "normal(10, 3)"}
  first_quarter_catchability: {prior: "lognormal(0.02, 2)"}
  third_quarter_catchability: {prior: "lognormal(0.02, 2)"}
  fishing_sd: {prior: "lognormal(0.2, 1)"}
  recruitment_sd: {prior: "lognormal(0.5, 1)"}
  survival_sd: {prior: "lognormal(0.2, 1)"}
  catch_sd: {prior: "lognormal(0.3, 1)"}
  first_quarter_sd: {prior: "lognormal(0.3, 1)"}
  third_quarter_sd: {prior: "lognormal(0.3, 1)"}
  age_correlation: {prior: "uniform(-1, 1)"}
  log_catch_scale: {prior: "normal(0, 0.5)"}
