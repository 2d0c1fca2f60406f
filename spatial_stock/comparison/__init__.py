"""Weighing rival hypotheses, and the power of data to tell them apart."""
