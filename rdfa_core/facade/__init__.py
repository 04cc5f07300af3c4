"""The public FactorModel, a thin front over the fitted model and its uses, and its saved form."""
