"""Users' files, in whatever form they were saved, as tidy and checked tables."""
