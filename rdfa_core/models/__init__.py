"""The factor model: its predictions, intervals, structure and storage; the baselines and scores."""
