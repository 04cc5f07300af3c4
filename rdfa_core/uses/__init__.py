"""What a model is for: filling gaps, monitoring and nowcasting."""
