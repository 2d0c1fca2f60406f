"""From results to tidy tables and words."""
