"""Monte Carlo tests of whether a cluster is like the simulations of a model."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def standard_scores(
    rows: NDArray[Any], reference: NDArray[Any], floor: float = 1e-4
) -> NDArray[Any]:
    """Return each column in standard deviations from the reference rows' mean.

    The ``floor`` is added to each of those, so that a column may be constant.
    """
    return (rows - reference.mean(axis=0)) / (reference.std(axis=0) + floor)


def mahalanobis(
    rows: NDArray[Any], reference: NDArray[Any], shrinkage: float, floor: float = 1e-4
) -> NDArray[Any]:
    r"""Return each row's distance from the reference rows (Mahalanobis 1936).

    .. math:: d^2 = z^T (R + \lambda I)^{-1} z

    where *z* is the row's `standard_scores` and *R* the reference's correlation matrix.
    Few rows fix *R* poorly, which the ``shrinkage`` :math:`\lambda` makes up for.
    """
    z, scores = (standard_scores(each, reference, floor) for each in (rows, reference))
    correlation = scores.T @ scores / len(scores) + shrinkage * np.eye(z.shape[-1])
    return np.sqrt((z * np.linalg.solve(correlation, z.T).T).sum(axis=-1))


def monte_carlo_p(observed: float, simulated: NDArray[Any]) -> float:
    """Return (1 + k) / (1 + n), where k of n simulated statistics are as high.

    Counting the observed one among them makes the p-value exact (Besag & Diggle 1977).
    """
    return (1 + int(np.count_nonzero(simulated >= observed))) / (1 + len(simulated))
