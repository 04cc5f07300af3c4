"""How much the reader accepts."""

from rdfa_core.errors import RdfaError
from rdfa_core.reading.wording import setting

# These keep one file, with the copies that reading makes, within a few gigabytes of memory.
MAX_FILE_BYTES = 500 * 2**20
MAX_UNPACKED_BYTES = 1000 * 2**20
MAX_ROWS = 5_000_000
MAX_CHANNELS = 2000
MAX_CELLS = 100_000_000
# Workbooks and text with channels in rows pass through Python objects, which take more memory.
MAX_SHEET_CELLS = 20_000_000
# Room for time, id and text columns beside the channels.
MAX_COLUMNS = MAX_CHANNELS + 100


def check_file_size(size: int) -> None:
    """Refuse more bytes than one reading may take."""
    if size > MAX_FILE_BYTES:
        raise RdfaError(
            f"The data is larger than the limit of {MAX_FILE_BYTES // 2**20:,} MB. "
            "Export a shorter period or fewer channels."
        )


def check_unpacked_size(size: int) -> None:
    """Refuse compressed data that grows too large."""
    if size > MAX_UNPACKED_BYTES:
        raise RdfaError(
            f"The data unpacks to more than the limit of {MAX_UNPACKED_BYTES // 2**20:,} MB. "
            "Export a shorter period or fewer channels."
        )


def check_channels(channels: int, advice: str = "Export fewer channels.") -> None:
    """Refuse too many channels."""
    if channels > MAX_CHANNELS:
        raise RdfaError(f"The data has {channels:,} channels, and the limit is {MAX_CHANNELS:,}. {advice}")


def check_shape(rows: int, columns: int, advice: str = "Export a shorter period or a coarser step.") -> None:
    """Refuse a table with too many rows, columns or cells, before it is built."""
    if columns > MAX_COLUMNS:
        check_channels(columns, f"Export fewer or, if each row is a channel, set {setting('layout', 'rows')}.")
    if rows > MAX_ROWS:
        raise RdfaError(f"The data has about {rows:,} rows, and the limit is {MAX_ROWS:,}. {advice}")
    check_cells(rows * columns, advice)


def check_cells(cells: int, advice: str) -> None:
    """Refuse too many cells in all."""
    if cells > MAX_CELLS:
        raise RdfaError(f"The data has {cells:,} cells, and the limit is {MAX_CELLS:,}. {advice}")


def check_sheet_cells(cells: int) -> None:
    """Refuse a sheet that is too large to hold cell by cell."""
    if cells > MAX_SHEET_CELLS:
        raise RdfaError(
            f"The table spans {cells:,} cells, and the limit for this kind of file is {MAX_SHEET_CELLS:,}. "
            "Delete stray cells far from the table, or save it as CSV with a column per channel."
        )
