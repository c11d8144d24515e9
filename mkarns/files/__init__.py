"""Studies and results, to and from files; and importers for public data."""
