# True values of south-africa/sardine-2004 for the simulated data here. See SOURCES.md.
log_most_recruits: 4.52
hinge_share: 0.41
early_recruits: 3.273
recruitment_variance: 0.16
november_variance: 0
recruit_bias: 1.045
recruit_variance: 0.23
age_bias: {1: 1.189, 2: 0.781, 3: 1.043, 4: 0.884, 5: 1.006}
proportion_sd: 0.082
recruitment_deviation: {
  1983: -0.614, 1984: -0.208, 1985: 0.688, 1986: -0.479, 1987: -0.162, 1988: 0.183, 1989: 0.017,
  1990: 0.073, 1991: -0.399, 1992: -0.397, 1993: -0.373, 1994: -0.199, 1995: -0.348, 1996: 0.131,
  1997: -0.066, 1998: -0.218, 1999: -0.112, 2000: -0.096, 2001: 0.211, 2002: -0.037, 2003: 0,
  }
