"""Errors that a user can cause."""


class RdfaError(Exception):
    """Base of every error that a user can cause. Its message names the cause and says what to do.

    Example:
        >>> import rdfa_core as rdfa
        >>> try:
        ...     rdfa.Scenario(m=2.5)
        ... except rdfa.RdfaError as error:
        ...     print(error)
        m must be a whole number, not 2.5.
    """
