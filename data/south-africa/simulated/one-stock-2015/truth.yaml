# The true values behind the simulated data of south-africa/one-stock-2015. They are not estimates.
# docs/cases/south-africa.md says how they were chosen.
acoustic_bias: 0.72
recruit_coverage: 0.54
november_variance: {sardine: 0}
recruit_survey_variance: {sardine: 0}
log_maximum_recruitment: {sardine: 4.071}
kink_over_capacity: {sardine: 0.271}
recruitment_variance: {sardine: 0.16}
start_numbers: {0: 6.83, 1: 4.39, 2: 0.001}
start_fishing: {sardine: 0.57}
asymptotic_length: {sardine: 19.9}
growth_product: 21.3
t0: 0.09
length_sd: {0: 3, 1: 2.4, 2+: 1.6}
minus_class_selectivity: {sardine: 0.8}
plus_class_selectivity: {sardine: 1}
small_peak_height: {sardine: 0.15}
small_peak_length: {sardine: 9}
peak_distance: {sardine: 9.5}
small_peak_variance: 4
large_peak_variance: 0.5
peak_recruitment_variance: 0.792
recruitment_residual: {
  1984: {sardine: -0.23}, 1985: {sardine: -0.386}, 1986: {sardine: 0.366}, 1987: {sardine: 0.042},
  1988: {sardine: 0.242}, 1989: {sardine: -0.117}, 1990: {sardine: -0.922},
  1991: {sardine: -0.458}, 1992: {sardine: 0.139}, 1993: {sardine: 0.011},
  1994: {sardine: -0.377}, 1995: {sardine: -0.307}, 1996: {sardine: 0.279},
  1997: {sardine: -0.504}, 1998: {sardine: -0.15}, 1999: {sardine: -0.249},
  2000: {sardine: 1.117}, 2001: {sardine: 1.367}, 2002: {sardine: 0.788}, 2003: {sardine: -0.569},
  2004: {sardine: -1.476}, 2005: {sardine: -1.274}, 2006: {sardine: -1.045},
  2007: {sardine: -0.418}, 2008: {sardine: 0.583}, 2009: {sardine: 0.917}, 2010: {sardine: 0.125},
  }
