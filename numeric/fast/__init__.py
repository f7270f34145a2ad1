"""The names under which pickles of version 0.1.0 look for the parts of a float64 table."""
