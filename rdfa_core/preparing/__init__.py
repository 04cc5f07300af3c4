"""From a table to a regular, centred and scaled series."""
