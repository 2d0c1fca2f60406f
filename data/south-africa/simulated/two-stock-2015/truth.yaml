# The true values behind the simulated data of south-africa/two-stock-2015. They are not estimates.
# docs/cases/south-africa.md says how they were chosen.
acoustic_bias: 0.75
recruit_coverage: 0.67
november_variance: {western: 0, southern: 0}
recruit_survey_variance: {western: 0, southern: 0}
log_maximum_recruitment: {western: 4.371, southern: 0.956}
kink_over_capacity: {western: 0.189, southern: 0.00381}
recruitment_variance: {western: 0.16, southern: 0.16}
start_numbers: {0: 5.56, 1: 2.43, 2: 0.001}
start_fishing: {western: 0.5, southern: 0.001}
asymptotic_length: {western: 19.1, southern: 19.7}
growth_product: 23.3
t0: 0.11
length_sd: {0: 3, 1: 2.7, 2+: 1.8}
minus_class_selectivity: {western: 0.8, southern: 0.8}
plus_class_selectivity: {western: 1, southern: 1}
small_peak_height: {western: 0.15, southern: 0.05}
small_peak_length: {western: 9, southern: 10}
peak_distance: {western: 9.5, southern: 9.5}
small_peak_variance: 4
large_peak_variance: 0.5
southern_recruit_coverage: 1
southern_start_recruits: 0.01
recruitment_residual:
  1984: {western: -0.168, southern: -0.044}
  1985: {western: -0.337, southern: -0.014}
  1986: {western: 0.195, southern: 0.126}
  1987: {western: -0.269, southern: 0.08}
  1988: {western: -0.025, southern: 0.184}
  1989: {western: -0.388, southern: 0.04}
  1990: {western: -1.184, southern: -0.167}
  1991: {western: -0.745, southern: -0.044}
  1992: {western: -0.148, southern: 0.039}
  1993: {western: -0.288, southern: -0.023}
  1994: {western: -0.643, southern: -0.159}
  1995: {western: -0.461, southern: -0.056}
  1996: {western: 0.102, southern: -0.053}
  1997: {western: -0.63, southern: -0.031}
  1998: {western: -0.434, southern: -0.011}
  1999: {western: -0.182, southern: 0.004}
  2000: {western: 0.789, southern: 0.022}
  2001: {western: 1.097, southern: 0.025}
  2002: {western: 0.111, southern: 0.019}
  2003: {western: -0.952, southern: -0.03}
  2004: {western: -1.031, southern: -0.108}
  2005: {western: -0.497, southern: -0.138}
  2006: {western: -0.358, southern: -0.074}
  2007: {western: -0.003, southern: -0.008}
  2008: {western: 0.794, southern: 0.064}
  2009: {western: 1.065, southern: 0.026}
  2010: {western: 0.113, southern: -0.002}
move: {
  1994: 0.269, 1995: 0.103, 1996: 0.197, 1997: 0.103, 1998: 0.555, 1999: 0.441, 2000: 0.574,
  2001: 0.687, 2002: 0.558, 2003: 0.86, 2004: 0.766, 2005: 0.382, 2006: 0.217, 2007: 0.286,
  2008: 0.276, 2009: 0.241, 2010: 0.142, 2011: 0.223,
  }
