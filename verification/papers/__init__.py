"""One folder for each paper, with its claims in claims.py."""
