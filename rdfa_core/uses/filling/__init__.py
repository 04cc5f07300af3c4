"""Give a table back without its gaps."""
