"""What several methods need to know about a law: its formulas, its pgf, its lattice and bounds on its tail."""
