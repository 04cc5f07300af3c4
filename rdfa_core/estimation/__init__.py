"""The Whittle likelihood, and the fit that maximises it."""
