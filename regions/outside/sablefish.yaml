format: 1
extends: sablefish-neighbours.yaml
title: Alaska sablefish, moving between all five areas

parameters:
  bs_to_cgoa: &odds {prior: "normal(-2.5, 1.5)", by: [age], blocks: {age: [3-7, 8-16, 17+]}}
  bs_to_egoa: *odds
  ai_to_cgoa: *odds
  ai_to_egoa: *odds
  wgoa_to_egoa: *odds
  cgoa_to_bs: *odds
  cgoa_to_ai: *odds
  egoa_to_bs: *odds
  egoa_to_ai: *odds
  egoa_to_wgoa: *odds

more_movement:
  - {from: BS, to: CGOA, ages: 3+, log_odds: bs_to_cgoa}
  - {from: BS, to: EGOA, ages: 3+, log_odds: bs_to_egoa}
  - {from: AI, to: CGOA, ages: 3+, log_odds: ai_to_cgoa}
  - {from: AI, to: EGOA, ages: 3+, log_odds: ai_to_egoa}
  - {from: WGOA, to: EGOA, ages: 3+, log_odds: wgoa_to_egoa}
  - {from: CGOA, to: BS, ages: 3+, log_odds: cgoa_to_bs}
  - {from: CGOA, to: AI, ages: 3+, log_odds: cgoa_to_ai}
  - {from: EGOA, to: BS, ages: 3+, log_odds: egoa_to_bs}
  - {from: EGOA, to: AI, ages: 3+, log_odds: egoa_to_ai}
  - {from: EGOA, to: WGOA, ages: 3+, log_odds: egoa_to_wgoa}
