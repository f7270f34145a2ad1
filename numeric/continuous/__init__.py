"""Laws that are not on a lattice: positive series, Laplace inversion and enclosures."""
