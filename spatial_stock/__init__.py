"""Compare hypotheses about the spatial structure of fish stocks."""
