"""One port's project: from the port's own workbook to the case for its board."""
