# The true values behind the simulated data of south-africa/sardine-2007-simulated. They are not estimates.
# docs/cases/south-africa.md says how they were chosen.
acoustic_bias: 0.738
log_recruit_survey_bias: -1.041
november_variance: 0
recruit_survey_variance: 0
log_maximum_recruitment: 4.341
log_peak_recruitment: 4.325
kink_over_capacity: 0.24
recruitment_variance: 0.564
start_numbers: 4.9
start_share: {0: 0.39, 1: 0.148, 2: 0.99}
recruitment_residual: {
  1984: 0.018, 1985: 0.444, 1986: 0.737, 1987: -0.022, 1988: 0.081, 1989: 0.544, 1990: 0.014,
  1991: 0.095, 1992: 0.349, 1993: 0.222, 1994: 0.727, 1995: 0.194, 1996: 0.463, 1997: 0.112,
  1998: -0.307, 1999: -0.433, 2000: 0.435, 2001: 0.519, 2002: 0.812, 2003: -0.844, 2004: -1.06,
  2005: -0.839,
  }
