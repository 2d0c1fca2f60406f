"""The table of catch options for one year, and the cost of being wrong about structure."""
