"""How true the factors' series are: ``python -m benchmarks.recovery [simulated] [public]``."""

import sys
import warnings
from functools import partial

import numpy as np
from statsmodels.tsa.api import DynamicFactorMQ

import rdfa_core as rdfa
from benchmarks import forecast
from benchmarks.common import FIRST_SEED, print_table
from tests.helpers.panels import explained, persistent, principal_components, with_blocks

SEEDS, LATEST_ROWS = range(FIRST_SEED, FIRST_SEED + 5), 3000
DESIGNS = {
    "30 channels, 3 factors, 1,000 rows": partial(persistent, channels=30, r=3, neighbours=0.3),
    "60 channels, 3 factors, 300 rows": partial(persistent, channels=60, r=3, rows=300, neighbours=0.3),
    "12 channels, 2 factors, thrice the noise": partial(persistent, channels=12, noise=3),
    "15 channels, 2 factors, 3 twins": partial(persistent, twins=3),
    "20 channels, 2 factors, noise correlated by 0.5": partial(persistent, channels=20, neighbours=0.5),
}


def peer_series(frame, **structure):
    with warnings.catch_warnings(action="ignore"):  # of EM that is still creeping
        return DynamicFactorMQ(frame, **structure).fit(disp=False, maxiter=60).factors.smoothed


def recovered(frame, true):
    r = true.shape[1]
    ours = rdfa.analyze(frame).model(r).factors(frame).estimate
    found = ours, principal_components(frame, r), peer_series(frame, factor_multiplicities=r)
    return [explained(true, series) for series in found]


def recovered_blocks(frame, true, groups):
    """Each factor must be found in its own series."""
    ours = rdfa.analyze(frame, blocks=groups).model(1).factors(frame).estimate
    memberships = {channel: ["Factor 1", name] for name, channels in groups.items() for channel in channels}
    return [(series.corrwith(true) ** 2).mean() for series in (ours, peer_series(frame, factors=memberships))]


def simulated_rows():
    for name, draw in DESIGNS.items():
        yield [name, *(f"{share:.3f}" for share in np.mean([recovered(*draw(seed)) for seed in SEEDS], axis=0))]
    ours, theirs = np.mean([recovered_blocks(*with_blocks(seed)) for seed in SEEDS], axis=0)
    yield ["24 channels, a general factor and 3 blocks", f"{ours:.3f}", "", f"{theirs:.3f}"]


def against_components(train, preparation):
    """The variance that the series explain, over that of as many principal components."""
    analysis = rdfa.analyze(train, preparation=preparation)
    factors = rdfa.interpret(analysis.model(max(analysis.r, 1)), data=train)
    standard = ((factors.prepared - factors.prepared.mean()) / factors.prepared.std()).fillna(0)
    return explained(standard, factors.series) / explained(standard, principal_components(standard, factors.model.r))


def public_rows():
    trains = [load()[0].iloc[-LATEST_ROWS:] for load in forecast.panels().values()]
    for name, prepare in (("As they are", lambda train: None), ("After `auto_preparation`", rdfa.auto_preparation)):
        shares = [against_components(train, prepare(train)) for train in trains]
        yield [name, f"{np.median(shares):.2f}", f"{min(shares):.2f}"]


if __name__ == "__main__":
    parts = sys.argv[1:] or ["simulated", "public"]
    if "simulated" in parts:
        print_table("The share of the true factors", ["Design", "RDFA", "PCA", "DynamicFactorMQ"], simulated_rows())
    if "public" in parts:
        print_table("Variance explained, over PCA's", ["Public panels", "Median", "Least"], public_rows())
