"""The probabilities of a lattice law in one pass over its points, in ball arithmetic."""
