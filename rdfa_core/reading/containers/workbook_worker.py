"""Print how many cells the largest sheet of the workbook on standard input spans.

Run as a script in its own process, because the parser allocates whatever size a sheet claims, and a failed
allocation ends the process.
"""

import contextlib
import io
import sys

from python_calamine import CalamineWorkbook, SheetTypeEnum

# Room for a sheet of the largest size that the reader takes, at 32 bytes a cell, several times over.
_MOST_BYTES = 4 * 2**30


def main() -> None:
    if sys.platform == "linux":
        import resource

        with contextlib.suppress(ValueError):  # A lower limit is set already.
            resource.setrlimit(resource.RLIMIT_AS, (_MOST_BYTES, _MOST_BYTES))
    book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    ends = [book.get_sheet_by_name(name).end or (0, 0) for name in names]
    print(max(((row + 1) * (column + 1) for row, column in ends), default=0))


if __name__ == "__main__":
    main()
