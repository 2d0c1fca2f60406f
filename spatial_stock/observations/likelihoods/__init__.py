"""Observation error."""
