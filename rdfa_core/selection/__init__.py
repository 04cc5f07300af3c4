"""How many factors: the ladder, the suggestion, and second opinions."""
