"""Any law in float64, on arrays: `curves` gives its values with their errors, and `search` its quantiles."""
