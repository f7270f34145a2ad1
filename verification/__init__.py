"""Checks of formulas against numbers."""
