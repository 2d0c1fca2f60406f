format: 1
extends: ../../models/iberian-sardine.yaml
title: Two stocks of Iberian sardine
description: >-
  The eastern Cantabrian Sea has a stock of its own, and no fish cross to or from it. An Atlantic
  stock lives in the other five divisions. Both have their good and bad years together.

stocks:
  atlantic:
    areas: [8c-west, 9a-north, 9a-central-north, 9a-central-south, 9a-south]
    start:    # the equilibrium under this yearly catch, shared among the areas
      catch: 123
      split:
        8c-west: 0.1
        9a-north: 0.02
        9a-central-north: 0.35
        9a-central-south: 0.18
        9a-south: 0.35
    recruitment:
      step: 3
      mean: mean_recruitment
      deviation: recruitment_deviation
      split:
        8c-west: 0.04
        9a-north: 0.11
        9a-central-north: where(good_year_class, 0.68, 0.59)
        9a-central-south: 0.08
        9a-south: where(good_year_class, 0.09, 0.18)

  cantabrian:
    areas: [8c-east]
    start: {catch: 19, split: {8c-east: 1}}
    recruitment:
      step: 3
      mean: mean_recruitment
      deviation: recruitment_deviation

# The share of the fish that takes each edge. The rest stay, and a later edge overrides an earlier.
movement:
  # Winter (step 1). One-year-olds spread to their neighbours, and northern adults move north.
  - {from: 8c-west,          to: 9a-north,         steps: 1, ages: 1,  share: 0.05}
  - {from: 9a-north,         to: 8c-west,          steps: 1, ages: 1,  share: 0.05}
  - {from: 9a-north,         to: 9a-central-north, steps: 1, ages: 1,  share: 0.05}
  - {from: 9a-central-north, to: 9a-north,         steps: 1, ages: 1,  share: 0.05}
  - {from: 9a-central-north, to: 9a-central-south, steps: 1, ages: 1,  share: 0.05}
  - {from: 9a-central-south, to: 9a-central-north, steps: 1, ages: 1,  share: 0.05}
  - {from: 9a-central-south, to: 9a-south,         steps: 1, ages: 1,  share: 0.05}
  - {from: 9a-south,         to: 9a-central-south, steps: 1, ages: 1,  share: 0.05}
  - {from: 8c-west,          to: 9a-north,         steps: 1, ages: 2+, share: 0.05}
  - {from: 9a-north,         to: 8c-west,          steps: 1, ages: 2+, share: 0.7}

  # Summer (step 3). One-year-olds drift north.
  - {from: 9a-north,         to: 8c-west,          steps: 3, ages: 1,  share: 0.2}
  - {from: 9a-central-north, to: 9a-north,         steps: 3, ages: 1,  share: 0.1}
  - {from: 9a-central-south, to: 9a-central-north, steps: 3, ages: 1,  share: 0.1}
  - {from: 9a-south,         to: 9a-central-south, steps: 3, ages: 1,  share: 0.1}

  # Adults gather in 9a-north. Those of a good year class push further north.
  - {from: 8c-west,          to: 9a-north,         steps: 3, ages: 2+, share: 0.65}
  - {from: 9a-north,         to: 9a-central-north, steps: 3, ages: 2+, share: 0.05}
  - {from: 9a-central-north, to: 9a-north,         steps: 3, ages: 2+, share: 0.15}
  - {from: 9a-central-north, to: 9a-central-south, steps: 3, ages: 2+, share: 0.05}
  - {from: 9a-central-south, to: 9a-south,         steps: 3, ages: 2+, share: 0.05}
  - {from: 9a-south,         to: 9a-central-south, steps: 3, ages: 2+, share: 0.05}
  - {from: 9a-central-north, to: 9a-north,         steps: 3, ages: 2+, share: 0.25, when: good_year_class}
  - {from: 9a-central-south, to: 9a-central-north, steps: 3, ages: 2+, share: 0.1, when: good_year_class}
  - {from: 9a-south,         to: 9a-central-south, steps: 3, ages: 2+, share: 0.1, when: good_year_class}

  # Autumn (step 4). Recruits spread from the nursery, and adults disperse.
  - {from: 9a-north,         to: 9a-central-north, steps: 4, ages: 0,  share: 0.05}
  - {from: 9a-central-north, to: 9a-north,         steps: 4, ages: 0,  share: 0.05}
  - {from: 9a-central-north, to: 9a-central-south, steps: 4, ages: 0,  share: 0.05}
  - {from: 9a-central-south, to: 9a-central-north, steps: 4, ages: 0,  share: 0.05}
  - {from: 9a-north,         to: 8c-west,          steps: 4, ages: 2+, share: 0.2}
  - {from: 9a-central-north, to: 9a-central-south, steps: 4, ages: 2+, share: 0.2}
  - {from: 9a-central-south, to: 9a-central-north, steps: 4, ages: 2+, share: 0.3}
  - {from: 9a-central-south, to: 9a-south,         steps: 4, ages: 2+, share: 0.6}
  - {from: 9a-south,         to: 9a-central-south, steps: 4, ages: 2+, share: 0.2}
