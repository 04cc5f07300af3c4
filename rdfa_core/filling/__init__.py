"""Give the user's table or file back without its gaps, and test how well they were imputed."""
