# For `--fix`: what the 2015 paper held fixed in its chains, here at the true values.
recruitment_variance: {western: 0.25, southern: 0.25}
peak_recruitment_variance: 0.792
southern_recruit_coverage: 1
