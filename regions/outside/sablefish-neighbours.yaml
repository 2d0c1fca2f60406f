format: 1
extends: sablefish.yaml
title: Alaska sablefish, moving only between neighbouring areas
description: >-
  The same stock and data, but fish reach a distant area only through those between. Some tags
  cross the whole range within a year, so the fish move every quarter.

steps: 4

parameters:
  bs_to_cgoa: null
  bs_to_egoa: null
  ai_to_cgoa: null
  ai_to_egoa: null
  wgoa_to_egoa: null
  cgoa_to_bs: null
  cgoa_to_ai: null
  egoa_to_bs: null
  egoa_to_ai: null
  egoa_to_wgoa: null

movement:
  - {from: BS, to: AI, ages: 3+, log_odds: bs_to_ai}
  - {from: AI, to: BS, ages: 3+, log_odds: ai_to_bs}
  - {from: BS, to: WGOA, ages: 3+, log_odds: bs_to_wgoa}
  - {from: WGOA, to: BS, ages: 3+, log_odds: wgoa_to_bs}
  - {from: AI, to: WGOA, ages: 3+, log_odds: ai_to_wgoa}
  - {from: WGOA, to: AI, ages: 3+, log_odds: wgoa_to_ai}
  - {from: WGOA, to: CGOA, ages: 3+, log_odds: wgoa_to_cgoa}
  - {from: CGOA, to: WGOA, ages: 3+, log_odds: cgoa_to_wgoa}
  - {from: CGOA, to: EGOA, ages: 3+, log_odds: cgoa_to_egoa}
  - {from: EGOA, to: CGOA, ages: 3+, log_odds: egoa_to_cgoa}

fleets:
  fishery: {split: 0.25}

observations:
  tags:
    tags: {step: 1, mixing: 4}
