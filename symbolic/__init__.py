"""Laws and the formulas derived from them, in SymPy alone."""
