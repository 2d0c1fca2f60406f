# What the 2007, 2015 and 2016 models of South African sardine share.
# Units: billions of fish, grams, cm, thousand tonnes. docs/cases/south-africa.md lists the assumptions.
#
# A year runs from November to October, and goes by the November in which it starts. The papers
# and the tables name a catch or a May survey by the next year, hence `year + 1` and `year_offset`.
format: 1
steps: 4
ages: 0-5+
units: {biomass: thousand tonnes, numbers: billions, length: cm}

quantities:
  catch_year: min(year + 1, last_year)

  directed_table: {table: sardine_catch.csv, columns: {value: directed}}
  bycatch_table: {table: sardine_catch.csv, columns: {value: bycatch}}
  directed_split: {step: {1: 0.25, 2: 0.25, 3: 0.25, 4: 0.25}}
  bycatch_split: {step: {1: 0.05, 2: 0.3, 3: 0.5, 4: 0.15}}
  # The last year is there only for the survey at its start.
  directed_tonnes: (year < last_year) * at(directed_table, year=catch_year) * directed_split
  bycatch_tonnes: (year < last_year) * at(bycatch_table, year=catch_year) * bycatch_split

  months_to_survey: at(recruit_survey_timing.csv, year=year + 1)
  recruits_caught: bycatch_numbers
  peak_period: year >= 2000 and year <= 2004
  survival_from_birth:
    - {ages: 0, value: 0}
    - {ages: 1-4, value: "exp(-juvenile_mortality - (age - 1) * adult_mortality)"}
    - ages: 5+
      value: exp(-juvenile_mortality - 4 * adult_mortality) / (1 - exp(-adult_mortality))

parameters:
  juvenile_mortality: {value: 1.0}
  adult_mortality: {value: 0.8}

natural_mortality: {age: {0: juvenile_mortality, 1+: adult_mortality}}

observations:
  november_survey:
    table: november_survey.csv
    of: biomass
    catchability: acoustic_bias
  recruit_survey:
    table: recruit_survey.csv
    year_offset: -1
    ages: 0
    # From 1 May, with the catch before the survey taken half way there.
    of: >-
      (at(numbers, step=3) * exp(-natural_mortality * months_to_survey / 24)
      - at(recruits_caught, step=3) * months_to_survey / 3)
      * exp(-natural_mortality * months_to_survey / 24)
    catchability: recruit_survey_bias
