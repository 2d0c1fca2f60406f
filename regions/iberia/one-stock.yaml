format: 1
extends: ../../models/iberian-sardine.yaml
title: One stock of Iberian sardine
description: >-
  One stock lives in all six divisions, from the Cantabrian Sea to the Gulf of Cadiz. Most
  recruits settle off northern Portugal, and the fish spread north as they grow.

stocks:
  iberian:
    areas: [8c-east, 8c-west, 9a-north, 9a-central-north, 9a-central-south, 9a-south]
    start:    # the equilibrium under this yearly catch, shared among the areas
      catch: 142
      split:
        8c-east: 0.09
        8c-west: 0.09
        9a-north: 0.02
        9a-central-north: 0.32
        9a-central-south: 0.16
        9a-south: 0.32
    recruitment:
      step: 3
      mean: mean_recruitment
      deviation: recruitment_deviation
      split:
        8c-east: 0.04
        8c-west: 0.04
        9a-north: 0.1
        9a-central-north: where(good_year_class, 0.65, 0.57)
        9a-central-south: 0.08
        9a-south: where(good_year_class, 0.09, 0.17)

# The share of the fish that takes each edge. The rest stay, and a later edge overrides an earlier.
movement:
  # Winter (step 1). One-year-olds spread to their neighbours, and northern adults move east to spawn.
  - {from: 8c-east,          to: 8c-west,          steps: 1, ages: 1,  share: 0.05}
  - {from: 8c-west,          to: 8c-east,          steps: 1, ages: 1,  share: 0.05}
  - {from: 8c-west,          to: 9a-north,         steps: 1, ages: 1,  share: 0.05}
  - {from: 9a-north,         to: 8c-west,          steps: 1, ages: 1,  share: 0.05}
  - {from: 9a-north,         to: 9a-central-north, steps: 1, ages: 1,  share: 0.05}
  - {from: 9a-central-north, to: 9a-north,         steps: 1, ages: 1,  share: 0.05}
  - {from: 9a-central-north, to: 9a-central-south, steps: 1, ages: 1,  share: 0.05}
  - {from: 9a-central-south, to: 9a-central-north, steps: 1, ages: 1,  share: 0.05}
  - {from: 9a-central-south, to: 9a-south,         steps: 1, ages: 1,  share: 0.05}
  - {from: 9a-south,         to: 9a-central-south, steps: 1, ages: 1,  share: 0.05}
  - {from: 8c-east,          to: 8c-west,          steps: 1, ages: 2+, share: 0.1}
  - {from: 8c-west,          to: 8c-east,          steps: 1, ages: 2+, share: 0.8}
  - {from: 8c-west,          to: 9a-north,         steps: 1, ages: 2+, share: 0.05}
  - {from: 9a-north,         to: 8c-west,          steps: 1, ages: 2+, share: 0.7}

  # Summer (step 3). One-year-olds drift north.
  - {from: 8c-west,          to: 8c-east,          steps: 3, ages: 1,  share: 0.1}
  - {from: 9a-north,         to: 8c-east,          steps: 3, ages: 1,  share: 0.1}
  - {from: 9a-north,         to: 8c-west,          steps: 3, ages: 1,  share: 0.1}
  - {from: 9a-central-north, to: 9a-north,         steps: 3, ages: 1,  share: 0.1}
  - {from: 9a-central-south, to: 9a-central-north, steps: 3, ages: 1,  share: 0.1}
  - {from: 9a-south,         to: 9a-central-south, steps: 3, ages: 1,  share: 0.1}

  # Adults gather in 9a-north. Those of a good year class push further north.
  - {from: 8c-east,          to: 8c-west,          steps: 3, ages: 2+, share: 0.4}
  - {from: 8c-east,          to: 9a-north,         steps: 3, ages: 2+, share: 0.2}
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
  - {from: 8c-west,          to: 8c-east,          steps: 4, ages: 2+, share: 0.1}
  - {from: 9a-north,         to: 8c-east,          steps: 4, ages: 2+, share: 0.1}
  - {from: 9a-north,         to: 8c-west,          steps: 4, ages: 2+, share: 0.1}
  - {from: 9a-central-north, to: 9a-central-south, steps: 4, ages: 2+, share: 0.2}
  - {from: 9a-central-south, to: 9a-central-north, steps: 4, ages: 2+, share: 0.3}
  - {from: 9a-central-south, to: 9a-south,         steps: 4, ages: 2+, share: 0.6}
  - {from: 9a-south,         to: 9a-central-south, steps: 4, ages: 2+, share: 0.2}
