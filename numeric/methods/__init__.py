"""The ways to evaluate a law, one to a file or folder. `evaluate.METHODS` chooses among them."""
