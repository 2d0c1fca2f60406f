format: 1
controls:
  share: {value: 0.1, lower: 0, upper: 0.6}
surveys:
  survey: {of: biomass, cv: 0.2}
quotas:
  tac: {rule: share * survey, largest_cut: 0.2}
