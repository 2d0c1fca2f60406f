"""Sampling importance resampling (SIR)."""
