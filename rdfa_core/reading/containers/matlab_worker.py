"""Turn a .mat file on standard input into .npy arrays on standard output.

Run as a script in its own process, because SciPy's parser can crash on a damaged file.
The output is an .npz archive of ``names`` and of one numbered array for each name.
"""

import io
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.io import loadmat


def _arrays(variables: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, np.ndarray]]:
    for name, value in variables.items():
        if name.startswith("__"):
            continue
        if isinstance(value, dict):
            yield from _arrays(value, f"{prefix}{name}.")
        elif isinstance(value, np.ndarray) and value.dtype.kind in "biufc" and value.size > 1:
            yield prefix + name, value
        elif isinstance(value, np.ndarray | list) and all(isinstance(v, str) for v in value):
            yield prefix + name, np.array([text.strip() for text in value], dtype=str)


def main() -> None:
    arrays = dict(_arrays(loadmat(io.BytesIO(sys.stdin.buffer.read()), simplify_cells=True)))
    packed = io.BytesIO()
    np.savez(packed, *arrays.values(), names=np.array(list(arrays), dtype=str))
    sys.stdout.buffer.write(packed.getbuffer())


if __name__ == "__main__":
    main()
