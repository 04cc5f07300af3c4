"""Run benchmarks by name: ``python -m benchmarks [NAME ...]``. With no name, those of speed and memory."""

import subprocess
import sys

for name in sys.argv[1:] or ("waiting", "peers", "linearity", "latency", "reading", "visitors"):
    subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=True)
