"""Read the files that people have into a table of float channels."""

from rdfa_core.reading.errors import AmbiguousFileError
from rdfa_core.reading.options import ReadOptions
from rdfa_core.reading.reader import read_table
from rdfa_core.reading.table import Table

__all__ = ["AmbiguousFileError", "ReadOptions", "Table", "read_table"]
