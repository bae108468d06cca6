"""Elliptical clumps on an even background (Kuhn et al. 2014)."""

import astropy.units as u
import numpy as np

from qplus.core.arguments import Seed, as_count, as_generator, as_length
from qplus.geometry import Floats
from qplus.models.limits import check_star_count
from qplus.models.radial import elson_points

# The range of the core radii that Kuhn et al. found, over the field's half-width.
_CORES = (0.01, 0.15)
# Our choices: how far out a clump can lie, and reach; its greatest axis ratio; the
# most stars in the background; and how alike the clumps' shares are (a Dirichlet law).
_FARTHEST, _REACH, _MOST_STRETCH, _MOST_BACKGROUND, _LIKENESS = 0.8, 1.5, 2.5, 0.3, 2


def clumps(
    n: int, n_clumps: int, *, radius: u.Quantity = 1 * u.pc, seed: Seed
) -> u.Quantity:
    r"""Draw elliptical clumps on an even background, as in Kuhn et al. (2014).

    .. math:: \Sigma \propto (1 + r^2 / r_c^2)^{-\gamma / 2}

    Each clump gets a random place, share, shape and core radius, of 0.01 to 0.15 of the
    field's half-width. In half of all clusters :math:`\gamma` is their 2, and in the
    rest it is up to Plummer's 4. Up to 30% of the stars are in the background.

    Parameters
    ----------
    n : int
        Number of stars, at most ten million.
    n_clumps : int
        Number of clumps.
    radius : `~astropy.units.Quantity`, optional
        Half the side of the square field, a length.
    seed : int or `numpy.random.Generator`
        Source of the random numbers.

    Returns
    -------
    `~astropy.units.Quantity`
        ``(n, 2)`` positions in the unit of ``radius``.

    Examples
    --------
    >>> from qplus.models import clumps
    >>> clumps(300, n_clumps=4, seed=1).shape
    (300, 2)
    """
    n, count = as_count(n, "The number of stars", 1), as_count(n_clumps, "n_clumps", 1)
    check_star_count(max(n, count), "Ask for fewer.")
    return clump_points(n, count, as_generator(seed)) * as_length(
        radius, "radius", "1pc"
    )


def clump_points(n: int, count: int, rng: np.random.Generator) -> Floats:
    """Draw `clumps` from -1 to 1."""
    centers = rng.uniform(-_FARTHEST, _FARTHEST, (count, 2)) @ [1, 1j]
    cores = _CORES[0] * (_CORES[1] / _CORES[0]) ** rng.random(count) / _REACH
    widths = np.sqrt(rng.uniform(1, _MOST_STRETCH, count))
    turns = _REACH * np.exp(2j * np.pi * rng.random(count))
    shares = rng.dirichlet(np.full(count, _LIKENESS))
    gamma = 2 if rng.random() < 0.5 else rng.uniform(2, 4)
    points = rng.uniform(-1, 1, (round(n * rng.uniform(0, _MOST_BACKGROUND)), 2))
    while (wanted := n - len(points)) > 0:
        # A quarter more are drawn, since some fall outside.
        own = np.repeat(np.arange(count), rng.multinomial(wanted * 5 // 4, shares))
        own = rng.permutation(own)
        x, y = elson_points(len(own), cores[own], gamma, rng).T
        z = centers[own] + turns[own] * (x * widths[own] + 1j * y / widths[own])
        z = z[np.maximum(abs(z.real), abs(z.imag)) < 1][:wanted]
        points = np.concatenate([points, np.column_stack([z.real, z.imag])])
    return points
