"""Coordinates in which a posterior is nearer to a normal one."""
