"""From a log density to its mode, its posterior and its evidence."""
