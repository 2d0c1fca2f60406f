"""Rival stock structures made from one hypothesis."""
