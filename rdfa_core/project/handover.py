"""How ``rdfa FILE`` gives a file to one visitor: in memory, under a key that works once."""

import secrets

KEY_BYTES = 32  # far beyond guessing
# The key follows this in the fragment of an address, which a browser sends to no proxy and no log.
FRAGMENT = "#open="

_offers: dict[str, tuple[str, bytes]] = {}


def offer(name: str, content: bytes) -> str:
    """The fragment of an address that opens this file."""
    key = secrets.token_urlsafe(KEY_BYTES)
    _offers[key] = name, content
    return FRAGMENT + key


def claim(fragment: str) -> tuple[str, bytes] | None:
    """The name and content of the file, for the first who asks with its key."""
    return _offers.pop(fragment.removeprefix(FRAGMENT), None)
