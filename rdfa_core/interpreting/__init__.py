"""What the factors of a fitted model are: their channels, timing, periods and names, and intervals for all that."""
