"""Smooth clusters."""

from typing import Any

import astropy.units as u
import numpy as np
from scipy.special import boxcox1p, inv_boxcox1p

from qplus.core.arguments import Seed, as_count, as_generator, as_length
from qplus.core.errors import QPlusError
from qplus.geometry import Floats
from qplus.geometry.points import random_directions
from qplus.models.limits import check_star_count


def power_law(
    n: int, alpha: float, *, radius: u.Quantity = 1 * u.pc, seed: Seed
) -> u.Quantity:
    r"""Draw a sphere whose density falls as :math:`r^{-\alpha}`.

    Parameters
    ----------
    n : int
        Number of stars, at most ten million.
    alpha : float
        The exponent, below 3. Zero gives a uniform sphere.
    radius : `~astropy.units.Quantity`
        Outer radius, a length.
    seed : int or `numpy.random.Generator`
        Source of the random numbers.

    Returns
    -------
    `~astropy.units.Quantity`
        ``(n, 3)`` positions in the unit of ``radius``.

    Examples
    --------
    >>> from qplus.models import power_law
    >>> power_law(300, 2, seed=1).shape
    (300, 3)
    """
    if not -np.inf < alpha < 3:
        raise QPlusError(
            f"alpha must be below 3, or the center holds infinite mass; got {alpha}."
        )
    enclosed, vectors = _draw(n, radius, seed)
    return enclosed ** (1 / (3 - alpha)) * vectors


def plummer(n: int, *, radius: u.Quantity = 1 * u.pc, seed: Seed) -> u.Quantity:
    r"""Draw a Plummer sphere, of density :math:`(1 + r^2/a^2)^{-5/2}`, untruncated.

    Parameters
    ----------
    n : int
        Number of stars, at most ten million.
    radius : `~astropy.units.Quantity`
        The scale length *a*. In projection it encloses half the stars.
    seed : int or `numpy.random.Generator`
        Source of the random numbers.

    Returns
    -------
    `~astropy.units.Quantity`
        ``(n, 3)`` positions in the unit of ``radius``.

    Examples
    --------
    >>> from qplus.models import plummer
    >>> plummer(300, seed=1).shape
    (300, 3)
    """
    enclosed, vectors = _draw(n, radius, seed)
    return np.cbrt(enclosed) / np.sqrt(1 - np.cbrt(enclosed) ** 2) * vectors


def smooth(
    n: int, core: float, gamma: float, *, radius: u.Quantity = 1 * u.pc, seed: Seed
) -> u.Quantity:
    r"""Draw a projected cluster with the profile of Elson, Fall & Freeman (1987).

    .. math:: \Sigma \propto (1 + r^2 / a^2)^{-\gamma / 2}

    Parameters
    ----------
    n : int
        Number of stars, at most ten million.
    core : float
        *a* over the outer radius, above 0.
    gamma : float
        The slope, 0 or more. 4 is that of a Plummer sphere.
    radius : `~astropy.units.Quantity`
        Outer radius, a length.
    seed : int or `numpy.random.Generator`
        Source of the random numbers.

    Returns
    -------
    `~astropy.units.Quantity`
        ``(n, 2)`` positions in the unit of ``radius``.

    Examples
    --------
    >>> from qplus.models import smooth
    >>> smooth(300, core=0.1, gamma=3, seed=1).shape
    (300, 2)
    """
    n = as_count(n, "The number of stars", 1)
    check_star_count(n, "Ask for fewer.")
    if not (0 < core < np.inf and 0 <= gamma < np.inf):
        raise QPlusError(
            f"The core must be above 0, and gamma 0 or more; got {core} and {gamma}."
        )
    points = elson_points(n, core, gamma, as_generator(seed))
    return points * as_length(radius, "radius", "1pc")


def elson_points(n: int, core: Any, gamma: Any, rng: np.random.Generator) -> Floats:
    """Draw `smooth` within a radius of 1. Each star can have its own parameters."""
    # The enclosed mass is a Box-Cox transform of 1 + (r / a)^2, even at gamma = 2.
    power = 1 - gamma / 2
    enclosed = rng.random(n) * boxcox1p(core**-2.0, power)
    radii = core * np.sqrt(inv_boxcox1p(enclosed, power))
    return radii[:, None] * random_directions(n, 2, rng)


def _draw(n: int, radius: u.Quantity, seed: Seed) -> tuple[Floats, u.Quantity]:
    """Return each star's enclosed mass fraction, and a vector of length ``radius``."""
    n = as_count(n, "The number of stars", 1)
    check_star_count(n, "Ask for fewer.")
    radius = as_length(radius, "radius", "1pc")
    rng = as_generator(seed)
    return rng.random((n, 1)), random_directions(n, 3, rng) * radius
