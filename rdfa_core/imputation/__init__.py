"""The missing values of an array: estimates for a table, and draws that complete a series for estimation."""
