"""Array tools that run alike in NumPy and in JAX."""
