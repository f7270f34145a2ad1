"""Ruin within a horizon, and with renewal arrivals. Both are built on the numbers of laws and totals."""
