"""A visitor's work apart from the dashboard: as a project file, as a link, and as models side by side."""
