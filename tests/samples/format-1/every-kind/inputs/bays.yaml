format: 1
title: Perch in two made-up bays
years: 2001-2006
steps: 1
ages: 1-3+
areas: [north, south]
parameters:
  level: {prior: "lognormal(100, 0.5)", by: [stock]}
  catchability: {prior: "lognormal(1, 0.2)"}
  mortality: {value: 0.5}
natural_mortality: mortality
weight: 0.2 * age
maturity: age >= 2
fleets:
  nets: {catch: {north: 6, south: 2}, unit: biomass, timing: middle}
observations:
  sonar: {table: sonar.csv, of: biomass, catchability: catchability, cv: 0.2}
  ages: {table: ages.csv, of: numbers, likelihood: multinomial, sample_size: 40}
