extends: ../../models/south-african-sardine-2004.yaml
title: South African sardine, the 2004 base case
description: >-
  One stock with low adult mortality and no plus group, fitted to the November and recruit surveys
  and to November proportions at age, each age with its own bias.
