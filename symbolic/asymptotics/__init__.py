"""Expansions of tails from the singularities of transforms."""
