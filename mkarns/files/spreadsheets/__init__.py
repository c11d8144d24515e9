"""CSV files and workbooks, to and from sheets of cells. Knows no study."""
