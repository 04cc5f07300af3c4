"""What the tests of monitoring share."""

import rdfa_core as rdfa
from rdfa_core.analysis.pipeline import fit_model
from rdfa_core.settings import Settings


def fitted(train, **preparation):
    """The alarm takes only the preparation from a model, so the quickest one will do."""
    return fit_model(train, rdfa.Preparation(**preparation), Settings(n=0, p=1), 0)


def rate(watch):
    return watch.alarm.sum() / watch.score.count()
