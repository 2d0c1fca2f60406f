"""Hypothesis files: from YAML to one checked object, whose quantities become terms."""
