r"""Fitting elliptical cores on an even background, by Poisson likelihood.

The density, in any number of dimensions, is

.. math:: \lambda(x) = b + \sum_k A_k (1 + |S_k U_k (x - c_k)|^2/\gamma_k)^{-\gamma_k/2}

Each core has the profile of Elson, Fall & Freeman (1987), scaled so that it tends to a
Gaussian as its slope :math:`\gamma` grows. *S* is diagonal and holds the inverse sizes,
and *U* has ones on its diagonal and shears above it. The parameters are one vector:
ln *b*, and then for each core ln *A*, ln :math:`\gamma`, *c*, the ln sizes and the
shears.

The data are counts :math:`n_j` and exposures :math:`e_j` (volume times completeness) at
places :math:`x_j`, so that

.. math:: \ln L = \sum_j n_j \ln \lambda(x_j) - e_j \lambda(x_j)

The places can be cells. Or they can be stars, with a count of 1 and no exposure,
together with the nodes of a quadrature (Berman & Turner 1992).
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgesv

from qplus.geometry import Floats, kernels

# The fit stops when a step promises less gain in ln L than this. One standard error in
# one parameter is worth 0.5.
_TOLERANCE, _MOST_STEPS = 0.3, 40


class Fit(NamedTuple):
    """The most probable parameters, and the density that they give at each place."""

    parameters: Floats
    density: Floats
    #: How many of the parameters the data fix, rather than the prior.
    degrees_of_freedom: float


class Prior(NamedTuple):
    """A Gaussian prior on the parameters, with the inverse of its covariance."""

    mean: Floats
    precision: Floats


def core_length(dimensions: int) -> int:
    """Return the number of parameters of one core."""
    return 2 + dimensions * (dimensions + 3) // 2


def fit_cores(
    start: Floats, prior: Prior, places: Floats, counts: Floats, exposures: Floats
) -> Fit:
    """Climb to a peak of the posterior, by Fisher scoring with Marquardt's damping."""

    def posterior(parameters: Floats) -> tuple[float, Floats, Floats, Floats]:
        """Return its logarithm and gradient, the Fisher information and the density."""
        rates, slopes = density(parameters, places)
        offset = parameters - prior.mean
        pull = prior.precision @ offset
        value = counts @ np.log(rates) - exposures @ rates - pull @ offset / 2
        gradient = slopes @ (counts / rates - exposures) - pull
        return float(value), gradient, slopes * (exposures / rates) @ slopes.T, rates

    parameters, damping, identity = start, 0.01, np.eye(len(start))
    value, gradient, information, rates = posterior(parameters)
    with np.errstate(all="ignore"):  # a wild step gives NaN, and is refused
        for _ in range(_MOST_STEPS):
            curvature = information * (1 + damping * identity) + prior.precision
            step = dgesv(curvature, gradient)[2]  # as `solve`, with less overhead
            if step @ gradient / 2 < _TOLERANCE:
                break
            if (trial := posterior(parameters + step))[0] > value:
                parameters, damping = parameters + step, damping / 4
                value, gradient, information, rates = trial
            else:
                damping = max(8 * damping, 0.1)
    fixed = dgesv(information + prior.precision, information)[2].trace()
    return Fit(parameters, rates, float(fixed))


def density(parameters: Floats, places: Floats) -> tuple[Floats, Floats]:
    """Return the density at each place, and its derivative by each parameter."""
    if kernels.is_tuned(0):  # there are never enough places to repay loading it
        from qplus.geometry.tuned import cores

        return cores.density(parameters, places)
    d = places.shape[1]
    rows, columns = np.triu_indices(d, 1)
    rates = np.full(len(places), np.exp(parameters[0]))
    slopes = [rates[None]]
    for core in parameters[1:].reshape(-1, core_length(d)):
        gamma, offsets = np.exp(core[1]), (places - core[2 : 2 + d]).T
        inverse_sizes, shear = np.exp(-core[2 + d : 2 + 2 * d, None]), np.eye(d)
        shear[rows, columns] = core[2 + 2 * d :]
        rounded = inverse_sizes * (shear @ offsets)
        square = (rounded * rounded).sum(axis=0) / gamma
        logarithm = np.log1p(square)
        own = np.exp(core[0] - gamma / 2 * logarithm)
        pull = own / (1 + square) * rounded
        slopes += [
            own[None],
            own[None] * gamma / 2 * (square / (1 + square) - logarithm),
            shear.T @ (pull * inverse_sizes),
            pull * rounded,
            -(pull * inverse_sizes)[rows] * offsets[columns],
        ]
        rates = rates + own
    return rates, np.concatenate(slopes)
