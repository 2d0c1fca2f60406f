"""Management strategy evaluation: the closed loop and its statistics."""
