"""Where the table lies in a grid of cells, and which way it runs."""
