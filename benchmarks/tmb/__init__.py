"""The Iberian one-stock model in TMB, as a yardstick for speed."""
