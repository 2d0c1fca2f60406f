"""Unfished levels and maximum sustainable yield."""
