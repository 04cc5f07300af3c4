"""The words of a command as one line, for a POSIX shell or for Windows."""

import re
import shlex
from collections.abc import Sequence

# A flag, a plain number, or a word that starts with a letter. PowerShell would take 1D or 007 for a number.
_BARE = re.compile(r"--[a-z-]+|(0|[1-9][0-9]*)(\.[0-9]*[1-9])?|[A-Za-z][A-Za-z0-9_.-]*")
# Between double quotes PowerShell expands $ and `, and ends the text at a typographic quote too.
_NOT_IN_DOUBLE_QUOTES = re.compile(r'[$`"“”„]|\\$')
_SINGLE_QUOTE = re.compile("['‘’‚‛]")


def command_line(words: Sequence[str], *, windows: bool = False) -> str:
    """The Windows form is for PowerShell. Unless a word needs single quotes, Command Prompt reads it the same way."""
    return " ".join(map(_for_windows, words)) if windows else shlex.join(words)


def _for_windows(word: str) -> str:
    if _BARE.fullmatch(word):
        return word
    if not _NOT_IN_DOUBLE_QUOTES.search(word):
        return f'"{word}"'
    return "'" + _SINGLE_QUOTE.sub(r"\g<0>\g<0>", word) + "'"
