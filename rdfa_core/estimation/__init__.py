"""The Whittle likelihood and its fit, shrinkage, and hold-out validation."""
