"""The factor model: its likelihood refit, its filter, baselines and scores."""
