"""The factor model: its filter, structure and storage, the baselines, and scores."""
