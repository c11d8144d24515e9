"""A table as people keep it in a file: its header, its records and its values. Knows no study."""
