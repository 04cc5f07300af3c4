"""The pipeline from a prepared series to an Analysis, and what is computed from one."""
