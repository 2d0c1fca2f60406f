"""Compiled and checked densities, and random effects."""
