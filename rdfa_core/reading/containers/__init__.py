"""From bytes to columns of cells: archives, text, workbooks and arrays."""
