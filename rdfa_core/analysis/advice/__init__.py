"""Recommendations from the training rows alone: the preparation, the orders, and the r that predicts best."""
