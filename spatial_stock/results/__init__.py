"""What the commands give back, and the folder in which it is kept."""
