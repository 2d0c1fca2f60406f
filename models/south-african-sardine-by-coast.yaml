# What the like-for-like pair shares. Biomass is in thousand tonnes, numbers in billions and
# weights in grams. A year runs from its November to the next October.
format: 1
source: >-
  Built for this project from de Moor and Butterworth's assessments of 2015 and 2016;
  see data/south-africa/SOURCES.md.
data: ../data/south-africa/simulated/by-coast

years: 1983-2015
ages: 0-5+
steps: 1  # the catch is known only by year, and is one pulse on 1 May
areas: [west, south]
coordinates: {west: [17.5, -33.2], south: [23.5, -34.8]}    # rough, for pictures only
units: {biomass: thousand tonnes, numbers: billions}

parameters:
  most_recruits: {prior: "lognormal(50, 1)"}  # over both coasts
  hinge_share: {prior: "uniform(0, 1)"}  # of unfished spawning biomass
  recruitment_sd: {prior: "uniform(0.4, 2)"}
  recruitment_deviation: {prior: "normal(0, recruitment_sd)", by: [year]}
  first_one_year_olds: {prior: "lognormal(2, 1)"}
  acoustic_bias: {prior: "lognormal(0.733, 0.094)"}  # 2016, Appendix B
  additional_variance: {prior: "uniform(0, 1)"}
  # Each hypothesis has one yearly share, and both give it this logit-normal autoregression.
  share_mean: {prior: "normal(0, 1.5)"}
  share_sd: {prior: "lognormal(1, 0.5)"}
  share_correlation: {prior: "uniform(0, 1)"}
  share_innovation: {prior: "normal(0, 1)", by: [year]}

quantities:
  yearly_share: logistic(share_mean + share_sd * autoregression(share_innovation, share_correlation))
  relative_weight: {age: {0: 0, 1: 1, 2: 1.40, 3: 1.69, 4: 1.88, 5: 2.00}}  # 2015, Table S2
  november_weight: 66.2 * relative_weight / 1.40
  unfished_per_recruit: >-
    sum(november_weight * exp(-1 - 0.8 * (age - 1)) / where(age == 5, 1 - exp(-0.8), 1), ages=2-5)
  mean_per_recruit: unfished_per_recruit * exp(recruitment_sd ** 2 / 2)
  hinge: hinge_share * unfished_per_recruit  # for each of the most recruits
  first_numbers: [{ages: 0, value: 0}, {ages: 1+, value: first_one_year_olds * exp(-1.3 * (age - 1))}]
  directed_catch: {table: sardine_catch.csv, columns: {value: directed}, ignore: bycatch}
  young_catch: {table: sardine_catch.csv, columns: {value: bycatch}, ignore: directed}

natural_mortality: {age: {0: 1.0, 1+: 0.8}}
weight: (1 - elapsed) * november_weight + elapsed * at(november_weight, age=min(age + 1, 5))
maturity: {age: {0-1: 0, 2+: 1}}

fleets:
  directed:
    years: 1983 to last_year - 1
    catch: at(directed_catch, year=year + 1)
    selectivity: {age: {0: 0, 1+: 1}}
  bycatch:
    years: 1983 to last_year - 1
    catch: at(young_catch, year=year + 1)
    selectivity: {age: {0: 1, 1+: 0}}

observations:
  november_biomass:
    table: november_biomass.csv
    of: biomass
    ages: 1+
    catchability: acoustic_bias
    additional_variance: additional_variance

derived:
  biomass_by_coast: {of: biomass, by: [year, area]}
  harvest_rate: {of: catch_biomass / biomass, by: [year, area], years: 1983 to last_year - 1}
