"""The global search: every peak of the posterior, with its mass."""
