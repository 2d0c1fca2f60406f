"""Workers and checkpoint files."""
