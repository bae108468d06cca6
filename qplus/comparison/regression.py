"""Kernel ridge regression, cross-validated on whole runs."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import cholesky, eigh, solve_triangular
from sklearn.metrics.pairwise import rbf_kernel

from qplus.geometry import Floats, Indices

# Each target takes the one of these that best predicts the runs held out.
_PENALTIES = np.array([0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100])
# It keeps the landmarks' kernel matrix positive in single precision.
_JITTER = 1e-4


def kernel_features(
    rows: Any, gamma: float, landmarks: int, rng: np.random.Generator
) -> Callable[[Any], Any]:
    r"""Return a map to features whose dot products are near a Gaussian kernel.

    The kernel is :math:`\exp(-\gamma |x - x'|^2 / V)`, where *V* is the total variance
    of the rows. Some of those are the ``landmarks`` of Nyström's approximation
    (Williams & Seeger 2001), whose cost is in proportion to the number of rows.
    """
    chosen = rows[rng.permutation(len(rows))[:landmarks]]
    gamma /= float(rows.var(axis=0).sum()) or 1
    among = rbf_kernel(chosen, gamma=gamma) + _JITTER * np.eye(len(chosen))
    root = cholesky(among, lower=True).astype(rows.dtype)
    return lambda x: solve_triangular(root, rbf_kernel(chosen, x, gamma), lower=True).T


class Ridge(NamedTuple):
    """Ridge regressions of some targets, each less its mean.

    The mean is left out because that of the other folds tells of a fold's own values.
    """

    #: Each twin's targets, as predicted from the other folds.
    held_out: Floats
    #: The mean over the folds' regressions.
    slopes: Floats
    intercepts: Floats

    def __call__(self, features: Any) -> Floats:
        """Predict the targets of new rows."""
        return features @ self.slopes + self.intercepts


def fit_ridge(features: Any, targets: Floats, folds: Indices) -> Ridge:
    r"""Fit :math:`(X^T X + \lambda I)^{-1} X^T y` without each fold in turn."""
    found = np.empty((*targets.shape, len(_PENALTIES)))
    slopes, intercepts = [], []
    for fold in np.unique(folds):
        known, center = features[folds != fold], features[folds != fold].mean(axis=0)
        known -= center
        # One decomposition serves every penalty.
        scales, axes = eigh(known.T @ known, driver="evd")
        own = targets[folds != fold] - targets[folds != fold].mean(axis=0)
        weights = (axes.T @ (known.T @ own))[..., None]
        weights = np.tensordot(axes, weights / (scales[:, None, None] + _PENALTIES), 1)
        found[folds == fold] = np.tensordot(
            features[folds == fold] - center, weights, 1
        )
        slopes.append(weights)
        intercepts.append(-np.tensordot(center, weights, 1))
    errors = found - (targets - targets.mean(axis=0))[..., None]
    best = ..., np.arange(targets.shape[1]), np.square(errors).mean(axis=0).argmin(1)
    return Ridge(found[best], np.mean(slopes, 0)[best], np.mean(intercepts, 0)[best])
