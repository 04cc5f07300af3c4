"""Widgets, and the controls and buttons that several pages share."""
