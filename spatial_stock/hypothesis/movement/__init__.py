"""The graph of stocks in areas, and its transitions."""
