"""Bayesian model averaging: a regression with white errors, under several Gaussian priors on its weights."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, softmax

from rdfa_core.support.arrays import FloatArray
from rdfa_core.support.lazy import cached_property

# The prior variance of what the columns explain, over that of the errors: from nothing to nearly all.
_SIGNALS = np.geomspace(0.01, 1e6, 25)[:, None]


@dataclass(frozen=True, eq=False)
class WhitenedRegression:
    """``target = design @ weights + errors``. ``log_jacobian`` leads from its density to that of the user's values.

    Each of the ``roots`` R stands for the priors with the covariance ``signal × σ² R R'``, for every signal. The
    errors' variance σ² has the prior 1 / σ², and is integrated out.
    """

    target: FloatArray
    design: FloatArray
    log_jacobian: float

    def evidence(self, roots: list[FloatArray]) -> float:
        """The log marginal likelihood, up to a constant, with all priors equally likely."""
        each = np.concatenate([self._posterior(root)[0] for root in roots])
        return float(logsumexp(each) - np.log(len(each))) + self.log_jacobian

    def averaged(self, roots: list[FloatArray]) -> tuple[FloatArray, FloatArray]:
        """The mean of the weights, and the leave-one-out error of each row."""
        evidences, weights, errors = [], [], []
        for evidence, axes, means, variances in map(self._posterior, roots):
            columns = self.design @ axes
            evidences.append(evidence)
            weights.append(means @ axes.T)
            errors.append((self.target - means @ columns.T) / (1 - variances @ columns.T**2))
        shares = softmax(np.concatenate(evidences))
        return shares @ np.vstack(weights), shares @ np.vstack(errors)

    def _posterior(self, root: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
        """Each signal's evidence; axes along which the weights are independent; and their means and variances."""
        sizes, turn = np.linalg.eigh(root.T @ self._gram @ root)
        axes, ratios = root @ turn, _SIGNALS * sizes.clip(min=0)
        along, variances = self.target @ self.design @ axes, _SIGNALS / (1 + ratios)
        unexplained = (self.target @ self.target - variances @ along**2).clip(min=1e-300)
        evidence = -(len(self.target) * np.log(unexplained) + np.log1p(ratios).sum(axis=1)) / 2
        return evidence, axes, variances * along, variances

    @cached_property
    def _gram(self) -> FloatArray:
        return self.design.T @ self.design
