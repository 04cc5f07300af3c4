"""How the reader's notes and errors name an option."""

import shlex


def setting(option: str, value: str | int | bool | None = None) -> str:
    """An option as an argument and as a flag: ``day_first=True (--day-first)``."""
    flag = option.replace("_", "-")
    if value is None:
        return f"{option} (--{flag})"
    if isinstance(value, bool):
        return f"{option}={value} (--{'' if value else 'no-'}{flag})"
    joint = "=" if str(value).startswith("-") else " "
    return f"{option}={value!r} (--{flag}{joint}{shlex.quote(str(value))})"
