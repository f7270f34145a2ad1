"""Arrays, with no law in sight: power series and recursions in ball arithmetic."""
