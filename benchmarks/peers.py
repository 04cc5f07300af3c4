"""The solvers against other tools, each on one BLAS thread: ``python -m benchmarks.peers``."""

import json
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

import cvxpy as cp
import numpy as np

import rdfa_core as rdfa
from benchmarks.common import print_table, timed
from rdfa_core.solvers.admm import solve_admm
from rdfa_core.spectra.spectrum import Spectrum
from rdfa_core.support import progress
from rdfa_core.support.parallel import one_blas_thread

CASE = json.loads((Path(__file__).parents[1] / "tests/cases/paper_size_m40.json").read_text())
LAGS, DELTA = np.array(CASE["lags"]), CASE["delta"]
ACCURACY = 1e-3
# Each peer runs at the first of these tolerances that reaches the accuracy.
SCS_TOLERANCES, ADMM_TOLERANCES = (1e-2, 3e-3, 1e-3, 3e-4, 1e-4), (3e-3, 1e-3, 3e-4, 1e-4)
PENALTIES = (1.0, 0.05, 0.25, 4.0, 16.0)


def cvxpy_optimum(kind: str, tolerance: float) -> float:
    centre = Spectrum.from_lags(LAGS)
    m, count = centre.channels, centre.order + 1
    whole, common = (cp.Variable((m * count, m * count), PSD=True) for _ in range(2))

    def lag(matrix: cp.Expression, k: int, size: int) -> cp.Expression:
        return sum(matrix[(j + k) * size : (j + k + 1) * size, j * size : (j + 1) * size] for j in range(count - k))

    linear = cp.sum(cp.multiply(centre.toeplitz, whole))
    constraints = [centre.log_det - cp.log_det(whole[:m, :m]) + linear - m <= DELTA]
    if kind == "matrix":
        constraints += [whole - common >> 0]
        constraints += [cp.multiply(1 - np.eye(m), lag(whole - common, k, m)) == 0 for k in range(count)]
    else:
        own = [cp.Variable((count, count), PSD=True) for _ in range(m)]
        for k in range(count):
            constraints.append(lag(whole - common, k, m) == cp.diag(cp.hstack([lag(part, k, 1)[0, 0] for part in own])))
    return cp.Problem(cp.Minimize(cp.trace(common)), constraints).solve(solver="SCS", eps=tolerance)


def error(kind: str, objective: float) -> float:
    return abs(objective / CASE[kind]["objective"] - 1)


def solver_rows() -> Iterator[list[str]]:
    for kind in ("spectral", "matrix"):
        ours, result = timed(partial(rdfa.decompose, LAGS, DELTA, kind), 5)
        assert result.gap < ACCURACY and error(kind, result.objective) < ACCURACY
        runs = ((eps, *timed(partial(cvxpy_optimum, kind, eps))) for eps in SCS_TOLERANCES)
        eps, theirs, _ = next(run for run in runs if error(kind, run[2]) < ACCURACY)
        yield row(f"`{kind}`, m = 40", f"CVXPY with SCS, eps {eps:g}", ours, theirs)

    yield row("`matrix`, m = 40", *tuned_admm(ours))


def tuned_admm(ours: float) -> tuple[str, float, float]:
    """The fastest ρ and tolerance that reach the accuracy. A run is dropped once it is slower than the best."""
    best, name = np.inf, ""
    for penalty in PENALTIES:
        for tolerance in ADMM_TOLERANCES:
            deadline = time.perf_counter() + best

            def stop_when_late(*_: object, deadline: float = deadline) -> None:
                if time.perf_counter() > deadline:
                    raise TimeoutError

            with suppress(TimeoutError), progress.watch(stop_when_late):
                seconds, result = timed(
                    partial(solve_admm, Spectrum.from_lags(LAGS), DELTA, tolerance, penalty=penalty)
                )
                if error("matrix", result.objective) >= ACCURACY:
                    continue
                best, name = seconds, f"`admm`, ρ {penalty:g}, eps {tolerance:g}"
            break
    return name, ours, best


def row(work: str, peer: str, ours: float, theirs: float) -> list[str]:
    return [work, peer, f"{ours:.3g} s", f"{theirs:.3g} s", f"{theirs / ours:.0f}×"]


@one_blas_thread()
def main() -> None:
    header = ["Work", "Against", "RDFA", "Peer", "Faster by"]
    print_table("Against other tools", header, solver_rows())


if __name__ == "__main__":
    main()
