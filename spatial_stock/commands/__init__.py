"""One module for each command: the Python call that does all of its work."""
