"""State, caching and controls that the pages share."""
