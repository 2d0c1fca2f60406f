format: 1
extends: ../../models/south-african-sardine-2007.yaml
title: South African sardine, the 2007 base case, on the real totals
description: >-
  One stock, fitted to the real catch and the November survey's coast-wide total. The recruit
  survey and the survey's CVs are not bundled: the first is left out, and 0.2 stands in for the second.
  The sardine series are published under doi 10.25375/uct.27824667.v1.
data: ../../data/south-africa/observed

parameters: {log_recruit_survey_bias: null, recruit_survey_variance: null}
quantities: {recruit_survey_bias: null, months_to_survey: null}
observations:
  november_survey: {table: sardine_november_survey.csv, sd: 0.2}
  recruit_survey: null
