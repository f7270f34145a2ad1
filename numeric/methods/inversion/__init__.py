"""Laplace inversion, checked by the agreement of two evaluations."""
