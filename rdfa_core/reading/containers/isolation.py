"""Run a parser that can crash on a damaged file in a process of its own."""

import subprocess
import sys
from pathlib import Path

# A damaged file can hang a parser, and a sound one within the size limit needs far less time.
_TIMEOUT_SECONDS = 120


def run_worker(script: str, data: bytes) -> bytes:
    """The output of a script in this folder that is given ``data``. Raises ``ValueError`` if it fails."""
    command = [sys.executable, "-P", str(Path(__file__).with_name(script))]
    worker = subprocess.run(command, input=data, capture_output=True, timeout=_TIMEOUT_SECONDS, check=False)
    if worker.returncode:
        raise ValueError(worker.stderr.decode(errors="replace").strip().rpartition("\n")[2] or "invalid data")
    return worker.stdout
