"""Random factor models, and studies that compare an analysis with their truth."""
