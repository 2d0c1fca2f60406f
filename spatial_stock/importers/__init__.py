"""Other programs' input files, as tables and a hypothesis."""
