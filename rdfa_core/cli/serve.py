"""Open the dashboard. Streamlit's own flags, such as --server.baseUrlPath=/rdfa, are passed on."""

import argparse
from pathlib import Path


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", type=int, help="The port. Default: 8501, or the next free one.")
    parser.add_argument("--address", help="The address to listen on. Default: localhost.")
    parser.add_argument("--no-browser", action="store_true", help="Do not open a browser.")


def run(arguments: argparse.Namespace) -> None:
    from streamlit.web import cli  # only this command needs Streamlit

    package = Path(__file__).resolve().parents[1]
    installed = package / "_dashboard" / "app.py"
    script = installed if installed.is_file() else package.parent / "app.py"
    chosen = {"port": arguments.port, "address": arguments.address, "headless": arguments.no_browser or None}
    options = [f"--server.{name}={value}" for name, value in chosen.items() if value is not None]
    cli.main(["run", str(script), *options, *arguments.passed_on], prog_name="streamlit")
