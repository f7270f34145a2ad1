"""Power series in float64, with a small relative error in every term."""
