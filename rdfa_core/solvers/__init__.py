"""The least-trace decomposition inside a ball: three solvers, one function and one result type."""
