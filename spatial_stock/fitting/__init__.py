"""A model at its mode, and refits of it."""
