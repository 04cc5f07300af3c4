"""Errors that a user can cause."""


class RdfaError(Exception):
    """Base of every error that a user can cause. Its message says what to do."""
