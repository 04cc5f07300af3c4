"""Text in any encoding and with any line ends, as UTF-8 with line feeds."""

import codecs
import re

from charset_normalizer import from_bytes

from rdfa_core.errors import RdfaError
from rdfa_core.reading.context import Context
from rdfa_core.reading.errors import NoTableError
from rdfa_core.reading.wording import setting
from rdfa_core.support.text import count, quote

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = [
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1255",
    "cp1256",
    "gb18030",
    "cp932",
    "cp949",
    "big5",
]
# Enough to hold the header and many rows, and quick to search whatever the size of the file.
_SAMPLE_BYTES = 2**16
FORMATS = "CSV or other delimited text, a workbook (xlsx, xls, ods), JSON, Parquet, Stata, .npy or .mat"
# Digits in UTF-16 have a zero in every second byte. So one side has above the first share of all bytes as zeros,
# and the other below the second.
_MANY_ZEROS, _FEW_ZEROS = 1 / 4, 1 / 20
# Random bytes are about one tenth control characters, and text has almost none.
_MOST_CONTROLS = 1 / 100
# The detector is unsure of short text, so a few names are repeated to this many bytes.
_DETECTOR_BYTES = 200


def to_utf8(data: bytes, context: Context) -> bytes:
    """Decode text, and refuse what is not text."""
    encoding = context.options.encoding or _marked_encoding(data)
    if encoding is None:
        _refuse_binary(data)
        encoding = _guess_encoding(data, context)
    context.used["encoding"] = encoding
    if not (encoding == "utf-8" and data.isascii()):
        data = _decode(data, encoding, context).lstrip("\ufeff").encode("utf-8", "replace")
    _refuse_binary(data)
    for ending in (b"\r\n", b"\r\n", b"\r"):  # Twice, for the CR CR LF of a doubled conversion.
        if b"\r" in data:
            data = data.replace(ending, b"\n")
    if b"\0" in data:
        context.note(f"Ignored {count(data.count(0), 'NUL character')}.")
        data = data.replace(b"\0", b"")
    return data.removesuffix(b"\x1a")


def _marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes of UTF-16."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    sample = data[:_SAMPLE_BYTES]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > _MANY_ZEROS * len(sample) and min(even, odd) < _FEW_ZEROS * len(sample):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _refuse_binary(data: bytes) -> None:
    sample = data[:_SAMPLE_BYTES]
    controls = len(re.findall(rb"[\x01-\x08\x0e-\x19\x1c-\x1e]", sample))
    if controls > _MOST_CONTROLS * len(sample) or sample.count(0) > len(sample) / 2:
        raise NoTableError(f"The file holds binary data of an unknown kind. Save it as {FORMATS}.")


def _guess_encoding(data: bytes, context: Context) -> str:
    if data.isascii():
        return "utf-8"
    try:
        data.decode()
    except UnicodeDecodeError as error:
        start = data.rfind(b"\n", max(0, error.start - _SAMPLE_BYTES // 2), error.start) + 1
        sample = data[max(start, error.start - _SAMPLE_BYTES // 2) :][:_SAMPLE_BYTES]
    else:
        return "utf-8"
    lenient = data[:_SAMPLE_BYTES].decode(errors="replace") + sample.decode(errors="replace")
    if len(re.findall(r"[^\x00-\x7f\ufffd]", lenient)) > 2 * lenient.count("\ufffd"):
        return "utf-8"
    words = _foreign_words(sample)
    # Western text is hardly ever valid UTF-8 by chance, so one valid letter shows a mixed file.
    if _is_western(words) and not data.decode(errors="ignore").isascii():
        return "utf-8"
    encoding = "cp1252" if _is_western(words) else _code_page(words)
    context.note(f"The text is not UTF-8 and was read as {encoding}. If names look wrong, set {setting('encoding')}.")
    return encoding


def _foreign_words(sample: bytes) -> bytes:
    words = dict.fromkeys(re.findall(rb"[A-Za-z\x80-\xff][\x40-\x7e\x80-\xff ]*", sample))
    return b" ".join(word for word in words if not word.isascii())


def _is_western(text: bytes) -> bool:
    """Western text has lone accents and signs; other scripts have runs of high bytes."""
    runs = [len(run) for run in re.findall(rb"[\x80-\xff]+", text)]
    return sum(run for run in runs if run > 2) * 3 <= sum(runs) and runs.count(2) <= runs.count(1)


def _code_page(text: bytes) -> str:
    match = from_bytes((text + b" ") * (1 + _DETECTOR_BYTES // len(text)), cp_isolation=_CODE_PAGES).best()
    return match.encoding if match else "cp1252"


def _decode(data: bytes, encoding: str, context: Context) -> str:
    try:
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            is_utf8 = codecs.lookup(encoding).name == "utf-8"
            text = data.decode(encoding, "surrogateescape" if is_utf8 else "replace")
    except (LookupError, ValueError) as error:
        raise RdfaError(
            f"{quote(encoding)} is no text encoding. Set {setting('encoding')} to one such as utf-8 or cp1252."
        ) from error
    if not is_utf8:
        context.note(f"Some bytes are not valid {encoding} and show as \ufffd.")
        return text
    context.note("Some bytes are not valid UTF-8 and were read as cp1252.")
    return text.translate({0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)})
