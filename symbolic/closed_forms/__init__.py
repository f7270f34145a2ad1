"""Exact formulas for the quantities of a law."""
