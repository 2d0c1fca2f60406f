"""Robustness sets."""
