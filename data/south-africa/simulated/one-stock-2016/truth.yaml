# The true values behind the simulated data of south-africa/one-stock-2016. They are not estimates.
# docs/cases/south-africa.md says how they were chosen.
log_acoustic_bias: -0.329
recruit_coverage: 0.54
november_variance: {sardine: 0}
recruit_survey_variance: {sardine: 0}
log_maximum_recruitment: {sardine: 4.071}
log_peak_recruitment: 4.469
kink_over_capacity: 0.271
recruitment_variance: {sardine: 0.25}
peak_recruitment_variance: 0.792
start_numbers: {sardine: {0: 6.83, 1: 4.39}}
growth_rate: {sardine: 1.07}
length_at_1: {sardine: 12.38}
length_at_3: {sardine: 19.02}
length_sd: {sardine: {0: 3, 1: 2.4, 2+: 1.6}}
t0_correlation: 0.3
t0_residual: {
  1984: -0.179, 1985: 0.042, 1986: 0.023, 1987: 0.09, 1988: -0.121, 1989: -0.08, 1990: -0.119,
  1991: -0.015, 1992: 0.142, 1993: 0.036, 1994: -0.073, 1995: -0.097, 1996: -0.047, 1997: -0.054,
  1998: 0.04, 1999: 0.091, 2000: -0.027, 2001: -0.117, 2002: -0.034, 2003: -0.054, 2004: 0.034,
  2005: -0.064, 2006: 0.105, 2007: 0.173, 2008: 0.255, 2009: 0.072, 2010: 0.029, 2011: 0.119,
  2012: -0.072, 2013: -0.177, 2014: 0.02, 2015: 0.061,
  }
trawl_length: 9
trawl_width: 1
small_peak_height: {sardine: 0.15}
small_peak_length: {sardine: 9}
small_peak_variance: 4
ogive_variance: {1984-1986: 1, 1987-1997: 1.4, 1998-2001: 1, 2002-2015: 1.2}
ogive_length:
  1984-1986: {1: {sardine: 15}, 2: {sardine: 14.5}, 3: {sardine: 15}, 4: {sardine: 15.5}}
  1987-1997: {1: {sardine: 16}, 2: {sardine: 15.5}, 3: {sardine: 16}, 4: {sardine: 16.5}}
  1998-2001: {1: {sardine: 14.5}, 2: {sardine: 14}, 3: {sardine: 14.5}, 4: {sardine: 15}}
  2002-2015: {1: {sardine: 16}, 2: {sardine: 15.5}, 3: {sardine: 16}, 4: {sardine: 16.5}}
recruitment_residual: {
  1984: {sardine: 0.146}, 1985: {sardine: 0.296}, 1986: {sardine: 0.89}, 1987: {sardine: -0.442},
  1988: {sardine: 0.835}, 1989: {sardine: -0.114}, 1990: {sardine: -0.442},
  1991: {sardine: 0.612}, 1992: {sardine: 0.665}, 1993: {sardine: 0.281}, 1994: {sardine: -0.088},
  1995: {sardine: 0.402}, 1996: {sardine: 1.073}, 1997: {sardine: -0.021}, 1998: {sardine: 0.833},
  1999: {sardine: -0.036}, 2000: {sardine: 1.043}, 2001: {sardine: 1.279},
  2002: {sardine: -0.105}, 2003: {sardine: -0.889}, 2004: {sardine: -1.353},
  2005: {sardine: -0.875}, 2006: {sardine: -0.699}, 2007: {sardine: 0.337},
  2008: {sardine: 0.926}, 2009: {sardine: 1.026}, 2010: {sardine: -0.338},
  2011: {sardine: -1.069}, 2012: {sardine: -0.911}, 2013: {sardine: 0.365},
  2014: {sardine: -0.167},
  }
