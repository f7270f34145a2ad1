"""Lattice tables in float64."""
