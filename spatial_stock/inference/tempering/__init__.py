"""Particles that are led from one density to another."""
