"""What a run found: the result, its tables, and the difference between two."""
