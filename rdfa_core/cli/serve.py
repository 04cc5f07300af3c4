"""Open the dashboard. Streamlit's own flags, such as --server.baseUrlPath=/rdfa, are passed on."""

import argparse
import os
import re
import threading
import time
import webbrowser
from itertools import pairwise
from pathlib import Path

from rdfa_core.errors import RdfaError
from rdfa_core.project import archive, handover
from rdfa_core.support.text import listing, quote

_POLL_SECONDS = 0.1  # while the server starts
_ANY_ADDRESS = ("0.0.0.0", "::")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", type=int, help="The port. Default: 8501, or the next free one.")
    parser.add_argument("--address", help="The address to listen on. Default: localhost.")
    parser.add_argument("--no-browser", action="store_true", help="Do not open a browser.")
    parser.add_argument(
        "--open",
        type=Path,
        metavar="FILE",
        help="A project or a data file to start with; `rdfa FILE` does the same. Only the first visitor to the "
        "address that is printed gets it.",
    )


def run(arguments: argparse.Namespace) -> None:
    from streamlit.web import cli  # only this command needs Streamlit

    package = Path(__file__).resolve().parents[1]
    installed = package / "_dashboard" / "app.py"
    script = installed if installed.is_file() else package.parent / "app.py"
    headless = arguments.no_browser
    paths, passed_on = _files_and_flags(arguments.passed_on)
    paths = [arguments.open, *paths] if arguments.open else paths
    if len(paths) > 1:
        raise RdfaError(
            f"Only one file can be opened, not {listing([str(path) for path in paths])}. To read several together, "
            "upload them on the Data page."
        )
    if paths:
        name = paths[0].name.encode(errors="replace").decode()  # a name that is not UTF-8 fits in no page or address
        fragment = handover.offer(name, _content(paths[0]))
        quiet = headless or _setting("server.headless", passed_on).lower() in ("1", "true")
        threading.Thread(target=_announce, args=(name, fragment, quiet), daemon=True).start()
        headless = True  # Streamlit would open the address without the key
    chosen = {"port": arguments.port, "address": arguments.address, "headless": headless or None}
    options = [f"--server.{name}={value}" for name, value in chosen.items() if value is not None]
    options += passed_on
    if _setting("server.address", options) in _ANY_ADDRESS and not _setting("browser.serverAddress", options):
        # Without a name to print, Streamlit would ask a public service for this machine's address.
        options.insert(0, "--browser.serverAddress=localhost")
    cli.main(["run", str(script), *options], prog_name="streamlit")


def _files_and_flags(words: list[str]) -> tuple[list[Path], list[str]]:
    """Each of Streamlit's flags takes one value, so a word that is neither a flag nor its value is a file."""
    files, flags, awaits_value = [], [], False
    for word in words:
        if awaits_value or word.startswith("-"):
            flags.append(word)
            awaits_value = not awaits_value and "=" not in word
        else:
            files.append(Path(word))
    return files, flags


def _setting(name: str, flags: list[str]) -> str:
    """One of Streamlit's settings as its last flag gives it, or else its variable. Empty if neither does."""
    words = [word for flag in flags for word in flag.split("=", 1)]
    values = [value for flag, value in pairwise(words) if flag == f"--{name}"]
    variable = "STREAMLIT_" + re.sub(r"\.|(?=[A-Z])", "_", name).upper()
    return values[-1] if values else os.environ.get(variable, "")


def _content(path: Path) -> bytes:
    """A project is checked here, so that a bad one is refused before a server starts."""
    try:
        if path.stat().st_size > archive.MOST_BYTES:
            raise RdfaError(f"It is larger than the limit of {archive.MOST_BYTES // 2**20:,} MB.")
        content = path.read_bytes()
        if archive.is_project(path.name, content):
            archive.read_project(content)
    except OSError as error:
        raise RdfaError(f"Cannot open {quote(path)}: {error.strerror}.") from error
    except RdfaError as error:
        raise RdfaError(f"Cannot open {quote(path)}. {error}") from error
    return content


def _announce(name: str, fragment: str, quiet: bool) -> None:
    """Give the address that opens the file, once the server has found a free port."""
    from streamlit import get_option, runtime

    while not runtime.exists() or runtime.get_instance().state == runtime.RuntimeState.INITIAL:
        time.sleep(_POLL_SECONDS)
    host = get_option("server.address")
    if host is None or host in _ANY_ADDRESS:
        host = get_option("browser.serverAddress")
    scheme = "https" if get_option("server.sslCertFile") else "http"
    place = f"{f'[{host}]' if ':' in host else host}:{get_option('server.port')}"
    address = f"{scheme}://{place}/{get_option('server.baseUrlPath').strip('/')}".rstrip("/") + f"/{fragment}"
    print(f"\n  This address opens {name}, once:\n  {address}\n", flush=True)
    if not quiet:
        webbrowser.open(address)
