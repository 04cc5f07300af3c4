"""Put new text into some cells of a delimited file, and leave every other byte as it is."""

import codecs
import re
from collections.abc import Mapping

# By row and then by column, both from 0, the new text of a cell.
Edits = Mapping[int, Mapping[int, str]]

# As the reader ends its lines, the doubled conversion CR CR LF among them.
_LINE_END = r"\r\r\n|\r\n|\n|\r"
# Python's utf-16 and utf-32 write in the machine's byte order, whichever they have read.
_BYTE_ORDERS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}


def spliced(data: bytes, encoding: str, separator: str, edits: Edits) -> bytes:
    """The file with the edits made. A separator of one space stands for any run of spaces and tabs."""
    encoding = next((name for mark, name in _BYTE_ORDERS.items() if data.startswith(mark)), encoding)
    text = data.decode(encoding, "surrogateescape")
    body = text.lstrip("\ufeff")
    between, plain = (r"[ \t]+", r"[^ \t\r\n]*") if separator == " " else _marks(re.escape(separator))
    cell = rf'(?: *"(?:[^"]++|"")*+")?{plain}'
    pattern = rf"((?:{cell})(?:{between}{cell})*+)({_LINE_END}|\Z)" if '"' in body else rf"([^\r\n]*)({_LINE_END}|\Z)"
    rows = re.findall(pattern, body)
    cell_and_separator = re.compile(rf"({cell})({between}|\Z)")
    for row, cells in edits.items():
        rows[row] = _with_cells(rows[row][0], cell_and_separator, separator, cells), rows[row][1]
    return (text.removesuffix(body) + "".join(map("".join, rows))).encode(encoding, "surrogateescape")


def _marks(separator: str) -> tuple[str, str]:
    """The patterns of a separator and of the text up to the next."""
    return separator, rf"[^{separator}\r\n]*"


def _with_cells(line: str, cell_and_separator: re.Pattern[str], separator: str, cells: Mapping[int, str]) -> str:
    """A line that ends early gets further cells."""
    body = line.lstrip(" \t") if separator == " " else line
    parts: list[str] = []
    for cell, after in cell_and_separator.findall(body):
        parts += [cell, after] if after else [cell]
        if not after:
            break
    parts += [separator, ""] * (max(cells) - len(parts) // 2)
    for column, text in cells.items():
        parts[2 * column] = f'"{text}"' if separator in text else text
    return line.removesuffix(body) + "".join(parts)
