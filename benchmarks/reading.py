"""Time and memory of ``read_table`` beside ``pandas.read_csv`` on clean CSV files.

Run as ``python -m benchmarks.reading``. Each reading runs in a fresh process.
"""

import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from rdfa_core.reading import read_table

SIZES_MB = (10, 100)
CHANNELS = (20, 500)
REPEATS = 3
READERS = {"read_table": read_table, "read_csv": pd.read_csv}


def write_file(path: Path, megabytes: int, channels: int) -> int:
    """Write ISO times and values of four decimals. Returns the number of rows."""
    block = np.random.default_rng(0).normal(20, 5, (2000, channels))
    lines = [",".join(f"{value:.4f}" for value in row) for row in block]
    rows = megabytes * 10**6 // (len(lines[0]) + 21)
    stamps = pd.date_range("2020-01-01", periods=rows, freq="min").astype(str)
    with path.open("w") as file:
        file.write(",".join(["time", *(f"channel {k}" for k in range(channels))]) + "\n")
        file.writelines(f"{stamp},{lines[k % len(lines)]}\n" for k, stamp in enumerate(stamps))
    return rows


def measure_here(reader: str, path: str) -> tuple[float, float]:
    """Seconds, and the peak growth of this process in MB."""
    process, done = psutil.Process(), threading.Event()
    sizes = [process.memory_info().rss]

    def watch() -> None:
        while not done.wait(0.005):
            sizes.append(process.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    start = time.perf_counter()
    READERS[reader](path)
    seconds = time.perf_counter() - start
    done.set()
    return seconds, (max(sizes) - sizes[0]) / 1e6


def measure(reader: str, path: Path) -> tuple[float, float]:
    """The best time and the largest memory of several fresh processes."""
    command = [sys.executable, "-m", "benchmarks.reading", reader, str(path)]
    runs = [subprocess.check_output(command, cwd=Path(__file__).parents[1]).split() for _ in range(REPEATS)]
    return min(float(run[0]) for run in runs), max(float(run[1]) for run in runs)


def main() -> None:
    print("| File | Rows | Channels | read_table | read_csv | Ratio | Memory | Memory of read_csv |")
    print("|---|---|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "clean.csv"
        for channels in CHANNELS:
            for megabytes in SIZES_MB:
                rows = write_file(path, megabytes, channels)
                (ours, our_memory), (theirs, their_memory) = (measure(reader, path) for reader in READERS)
                print(
                    f"| {megabytes} MB | {rows:,} | {channels} | {ours:.2f} s | {theirs:.2f} s "
                    f"| {ours / theirs:.1f}× | {our_memory:.0f} MB | {their_memory:.0f} MB |"
                )


if __name__ == "__main__":
    if len(sys.argv) == 3:
        print(*measure_here(*sys.argv[1:]))
    else:
        main()
