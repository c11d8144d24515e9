"""A study as rows of cells, and back: all that CSV files, workbooks and DataFrames have in common."""
