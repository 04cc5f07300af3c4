"""A visitor's work apart from the dashboard: as a project file, and as a link."""
