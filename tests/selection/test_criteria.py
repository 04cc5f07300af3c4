import importlib

import numpy as np
import pytest

import rdfa_core as rdfa
from rdfa_core.analysis import diagnostics
from rdfa_core.selection import criteria
from tests.helpers.common import sample
from tests.helpers.results import gather_results


def direct_ddr(series, most):
    """From the definition, at every Fourier frequency."""
    rows, half = len(series), round(0.75 * np.sqrt(len(series)))
    transform = np.fft.fft(series, axis=0)
    periodogram = transform[:, :, None] * transform[:, None, :].conj()
    smoothed = sum(np.roll(periodogram, shift, axis=0) for shift in range(-half, half + 1)) / rows
    mu = np.linalg.eigvalsh(smoothed).mean(axis=0)[::-1]
    return 1 + np.argmax([(mu[k] - mu[k + 1]) / max(mu[k + 1] - mu[k + 2], mu[-1]) for k in range(most)])


def direct_bai_ng(series, most):
    """From the residuals of k principal components."""
    (rows, channels), axes = series.shape, np.linalg.svd(series, full_matrices=False).Vh
    left = [np.mean((series - series @ axes[:k].T @ axes[:k]) ** 2) for k in range(most + 1)]
    return np.argmin(np.log(left) + np.arange(most + 1) * (1 / rows + 1 / channels) * np.log(min(rows, channels)))


@pytest.mark.slow
def test_ddr_and_bai_ng_are_as_published_with_no_ar_filter():
    found, expected = [], []
    for seed in range(8):
        frame = sample(seed, m=16, r=3, n=2, p=2, samples=1000, ratio=2, spread=0.8)
        opinions = diagnostics.classical_opinions(rdfa.analyze(frame, draws=5, solver="matrix", max_factors=4))
        series = ((frame - frame.mean()) / frame.std()).to_numpy()
        found.append((opinions["Dynamic eigenvalue-difference ratio"], opinions["Bai-Ng (counts static factors)"]))
        expected.append((direct_ddr(series, 8), direct_bai_ng(series, 8)))
    assert found == expected and len(set(expected)) > 2


def test_a_new_criterion_reaches_the_tables_the_help_and_the_benchmark(analysis, truth, monkeypatch):
    monkeypatch.setattr(criteria, "CRITERIA", list(criteria.CRITERIA))
    criteria.criterion("Count of channels", "Count", "It counts channels.")(lambda panel: panel.series.shape[1])
    validation = truth.frame[1200:]
    results = gather_results(analysis, analysis.model(), rdfa.compare(analysis, validation), validation)
    assert results.tables["Second opinions"].loc["Count of channels", "r"] == 6
    assert diagnostics.about_second_opinions().endswith("It counts channels.")
    benchmark = importlib.reload(importlib.import_module("benchmarks.selection"))
    answers = benchmark.answers(rdfa.Scenario(5, 1, 1, 1, 600), 0)
    assert dict(zip(benchmark.COLUMNS, answers, strict=True))["Count"] == 5
