"""The visitor's work as links, projects and pinned models."""
