"""Read the files that people have into a table of float channels."""

from .errors import AmbiguousFileError
from .options import ReadOptions
from .reader import read_table
from .table import Table

__all__ = ["AmbiguousFileError", "ReadOptions", "Table", "read_table"]
