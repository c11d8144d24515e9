"""From public and exported data to the rows of a study."""
