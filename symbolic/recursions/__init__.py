"""Recursions derived from the pgf of a count."""
