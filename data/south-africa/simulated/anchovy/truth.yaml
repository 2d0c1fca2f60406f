# True values of south-africa/anchovy-simulated for the simulated data here. See SOURCES.md.
log_most_recruits: 5.428
recruitment_variance: 0.548
acoustic_bias: 1.384
recruit_bias: 0.984
recruit_variance: 0.154
ageing_bias: 1.268
ageing_variance: 0.254
recruitment_deviation: {
  1983: -0.149, 1984: -0.206, 1985: 0.5, 1986: 0.243, 1987: -0.017, 1988: -0.894, 1989: -0.827,
  1990: 0.402, 1991: -0.002, 1992: -1.065, 1993: -1.199, 1994: -1.065, 1995: -2.018, 1996: 0.904,
  1997: -0.49, 1998: 0.192, 1999: 0.995, 2000: 1.146, 2001: 0.132, 2002: 0.368, 2003: -0.255,
  2004: 0.544, 2005: -0.206, 2006: 0,
  }
first_one_year_olds: 64.176
