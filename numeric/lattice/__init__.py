"""Lattice laws in ball arithmetic."""
