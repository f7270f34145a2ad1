"""Numbers, with no law in sight: precision, formulas in balls, special functions, quadrature and roots."""
