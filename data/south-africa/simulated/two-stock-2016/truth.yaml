# The true values behind the simulated data of south-africa/two-stock-2016. They are not estimates.
# docs/cases/south-africa.md says how they were chosen.
log_acoustic_bias: -0.288
recruit_coverage: 0.68
november_variance: {western: 0, southern: 0}
recruit_survey_variance: {western: 0, southern: 0}
log_maximum_recruitment: {western: 4.371, southern: 0.956}
log_peak_recruitment: 4.408
kink_over_capacity: 0.189
recruitment_variance: {western: 0.25, southern: 0.25}
peak_recruitment_variance: 0.792
start_numbers: {western: {0: 5.56, 1: 2.43}, southern: {0: 0.01, 1: 0.005}}
growth_rate: {western: 1.22, southern: 1.18}
length_at_1: {western: 12.65, southern: 12.81}
length_at_3: {western: 18.54, southern: 19.05}
length_sd: {western: {0: 3, 1: 2.7, 2+: 1.8}, southern: {0: 3, 1: 2.7, 2+: 1.8}}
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
small_peak_height: {western: 0.15, southern: 0.05}
small_peak_length: {western: 9, southern: 10}
small_peak_variance: 4
ogive_variance: {1984-1986: 1, 1987-1997: 1.4, 1998-2001: 1, 2002-2015: 1.2}
ogive_length:
  1984-1986:
    1: {western: 15, southern: 16}
    2: {western: 14.5, southern: 15.5}
    3: {western: 15, southern: 16}
    4: {western: 15.5, southern: 16.5}
  1987-1997:
    1: {western: 16, southern: 17}
    2: {western: 15.5, southern: 16.5}
    3: {western: 16, southern: 17}
    4: {western: 16.5, southern: 17.5}
  1998-2001:
    1: {western: 14.5, southern: 15.5}
    2: {western: 14, southern: 15}
    3: {western: 14.5, southern: 15.5}
    4: {western: 15, southern: 16}
  2002-2015:
    1: {western: 16, southern: 17}
    2: {western: 15.5, southern: 16.5}
    3: {western: 16, southern: 17}
    4: {western: 16.5, southern: 17.5}
southern_recruit_coverage: 1
older_move_ratio: 0.8
infection: {
  2008: 0.2, 2009: 0.35, 2010: 0.15, 2011: 0.4, 2012: 0.25, 2013: 0.1, 2014: 0.3, 2015: 0.45,
  }
recruitment_residual:
  1984: {western: 0.462, southern: -0.071}
  1985: {western: 0.227, southern: -0.236}
  1986: {western: 0.921, southern: -0.533}
  1987: {western: -0.428, southern: -0.738}
  1988: {western: 0.66, southern: -0.421}
  1989: {western: -0.189, southern: -0.413}
  1990: {western: -0.64, southern: -0.322}
  1991: {western: 0.454, southern: -0.034}
  1992: {western: 0.754, southern: -0.059}
  1993: {western: 0.183, southern: -0.147}
  1994: {western: -0.074, southern: -0.287}
  1995: {western: 0.319, southern: -0.253}
  1996: {western: 1.064, southern: -0.026}
  1997: {western: 0.05, southern: -0.139}
  1998: {western: 0.874, southern: 0.08}
  1999: {western: 0.275, southern: 0.042}
  2000: {western: 1.029, southern: 0.031}
  2001: {western: 1.29, southern: 0.022}
  2002: {western: 0.071, southern: 0.007}
  2003: {western: -0.988, southern: -0.023}
  2004: {western: -1.475, southern: -0.048}
  2005: {western: 0.355, southern: -0.011}
  2006: {western: -0.079, southern: 0.157}
  2007: {western: 1.033, southern: 0.45}
  2008: {western: 1.141, southern: 0.287}
  2009: {western: 1.256, southern: -0.134}
  2010: {western: -0.339, southern: -0.213}
  2011: {western: -1.144, southern: -0.417}
  2012: {western: -0.818, southern: -0.47}
  2013: {western: 0.504, southern: 0.17}
  2014: {western: 0.309, southern: -0.051}
move: {
  1984: 0.157, 1985: 0.14, 1986: 0.08, 1987: 0.031, 1988: 0.064, 1989: 0.046, 1990: 0.06,
  1991: 0.12, 1992: 0.102, 1993: 0.141, 1994: 0.063, 1995: 0.047, 1996: 0.162, 1997: 0.043,
  1998: 0.312, 1999: 0.326, 2000: 0.432, 2001: 0.648, 2002: 0.383, 2003: 0.488, 2004: 0.498,
  2005: 0.155, 2006: 0.274, 2007: 0.218, 2008: 0.252, 2009: 0.081, 2010: 0.127, 2011: 0.115,
  2012: 0.048, 2013: 0.548, 2014: 0.123, 2015: 0.813,
  }
