"""One visitor's choices, results and running work, and how they outlive a reload."""
