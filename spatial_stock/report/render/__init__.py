"""A chart, and the ways to draw it."""
