"""The fitted factor model: its predictions, intervals and structure; the baselines and scores."""
