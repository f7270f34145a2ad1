"""One declaration for each law."""
