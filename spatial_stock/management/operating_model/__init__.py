"""The operating model: the true stock, carried forward."""
