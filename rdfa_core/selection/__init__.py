"""How many factors: the count, local links, the paper's ladder and knee, and second opinions."""
