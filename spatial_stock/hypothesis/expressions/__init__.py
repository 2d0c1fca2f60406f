"""Quantities: whatever may stand for a number, and the parser of expressions."""
