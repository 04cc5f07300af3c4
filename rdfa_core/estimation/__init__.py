"""The Whittle likelihood and its fit, shrinkage, trials on held-back rows, drawing gaps, and links to slow channels."""
