"""Fractional Brownian clusters (Lomax, Bates & Whitworth 2018)."""

import functools
import math

import astropy.units as u
import numpy as np
import scipy  # which loads scipy.fft on first use
from numpy.typing import NDArray

from qplus.core.arguments import Seed, as_count, as_dimensions, as_generator, as_length
from qplus.core.errors import QPlusError
from qplus.geometry import Floats
from qplus.models.limits import check_star_count

# Bounds on the time and memory: the most cells along a side, by dimensions. Few stars
# cannot resolve the finer grid.
_FINEST_GRID, _FINEST_GRID_IF_FEW, _FEW = {2: 2048, 3: 256}, {2: 512, 3: 128}, 30_000
# For speed only.
_RUN = 8
_PHASES = np.exp(2j * np.pi * np.arange(256) / 256).astype(np.complex64)


def brownian(
    n: int,
    H: float,
    sigma: float,
    *,
    smoothing: float = 0.0015,
    dimensions: int = 2,
    radius: u.Quantity = 1 * u.pc,
    seed: Seed,
) -> u.Quantity:
    r"""Draw a fractional Brownian cluster (Lomax, Bates & Whitworth 2018).

    .. math:: \rho \propto e^{\sigma f}, \qquad |\hat f(k)| \propto k^{-(E + 2H)/2}

    *f* is a periodic field in *E* dimensions with random phases, smoothed and scaled to
    a standard deviation of 1. The box is centered on the periodic center of mass.

    Parameters
    ----------
    n : int
        Number of stars, at most ten million.
    H : float
        The drift exponent, 0 to 1. A low one gives much small structure.
    sigma : float
        The standard deviation of the natural logarithm of the density, 0 to 10.
    smoothing : float, optional
        The standard deviation of a Gaussian, over the box's side. The grid has at most
        512 cells a side in 2D and 128 in 3D; from 30,000 stars, 2,048 and 256.
    dimensions : {2, 3}, optional
        *E*. Projected catalogs are described by 2.
    radius : `~astropy.units.Quantity`, optional
        Half the box's side, a length.
    seed : int or `numpy.random.Generator`
        Source of the random numbers.

    Returns
    -------
    `~astropy.units.Quantity`
        ``(n, dimensions)`` positions in the unit of ``radius``.

    Examples
    --------
    >>> from qplus.models import brownian
    >>> brownian(300, H=0.3, sigma=2.5, seed=1).shape
    (300, 2)
    """
    n = as_count(n, "The number of stars", 1)
    check_star_count(n, "Ask for fewer.")
    if not (0 <= H <= 1 and 0 <= sigma <= 10):
        raise QPlusError(
            f"H must be from 0 to 1, and sigma from 0 to 10; got {H} and {sigma}."
        )
    if not 0 < smoothing <= 0.1:
        raise QPlusError(f"The smoothing must be over 0, up to 0.1; got {smoothing}.")
    rng, radius = as_generator(seed), as_length(radius, "radius", "1pc")
    return (
        brownian_points(n, H, sigma, smoothing, as_dimensions(dimensions), rng) * radius
    )


def brownian_points(
    n: int,
    H: float,
    sigma: float,
    smoothing: float,
    dimensions: int,
    rng: np.random.Generator,
) -> Floats:
    """Draw `brownian` from -1 to 1."""
    field = brownian_field(H, smoothing, dimensions, n, rng)
    field *= np.float32(sigma)
    return points_in(np.exp(field, out=field), n, rng)


def brownian_field(
    H: float, smoothing: float, dimensions: int, n: int, rng: np.random.Generator
) -> NDArray[np.float32]:
    """Return a periodic field of mean 0 and variance 1, fine enough for n stars."""
    finest = (_FINEST_GRID_IF_FEW if n < _FEW else _FINEST_GRID)[dimensions]
    # A cell of twice the smoothing blurs by about half as much again.
    side = min(2 ** math.ceil(math.log2(0.5 / smoothing)), finest)
    log_k, k_squared = _wavenumbers(side, dimensions)
    slope, width = dimensions / 2 + H, 2 * (math.pi * smoothing) ** 2
    amplitudes = np.exp(np.float32(-slope) * log_k - np.float32(width) * k_squared)
    modes = _PHASES.take(rng.integers(256, size=log_k.shape, dtype=np.uint8))
    # A real field's modes come in conjugate pairs, and this plane holds both of each.
    plane = modes[..., 0]
    plane *= np.roll(np.flip(plane), 1, range(plane.ndim)).conj()
    field = scipy.fft.irfftn(modes * amplitudes, (side,) * dimensions, overwrite_x=True)
    return field / np.sqrt(np.vdot(field, field) / field.size)


def points_in(density: NDArray[np.float32], n: int, rng: np.random.Generator) -> Floats:
    """Draw from a periodic grid that spans -1 to 1, about its center of mass."""
    # Summing short runs of cells first is far quicker than accumulating every cell.
    runs = density.reshape(-1, math.gcd(len(density), _RUN))
    totals = np.cumsum(runs @ np.ones(runs.shape[1], np.float32), dtype=float)
    # Sorted values are found far faster.
    run = totals.searchsorted(np.sort(rng.random(n)) * totals[-1])
    within = runs.take(run, axis=0) @ np.tri(runs.shape[1], dtype=np.float32).T
    is_past = within[:, :-1] < within[:, -1:] * rng.random((n, 1), np.float32)
    found = rng.permutation(run * runs.shape[1] + is_past.sum(axis=1))
    cells = np.column_stack(np.unravel_index(found, density.shape))
    side, axes = len(density), set(range(density.ndim))
    turns = np.exp(2j * np.pi * (np.arange(side) + 0.5) / side)
    center = [np.angle(density.sum(axis=tuple(axes - {k})) @ turns) for k in axes]
    places = (cells + rng.random(cells.shape)) / side - np.array(center) / (2 * np.pi)
    return (2 * places + 1) % 2 - 1


@functools.lru_cache(maxsize=4)
def _wavenumbers(side: int, dimensions: int) -> tuple[NDArray[np.float32], ...]:
    """Return ln k and k squared for each mode, in cycles across the box."""
    axes = [np.fft.fftfreq(side, 1 / side)] * (dimensions - 1) + [
        np.arange(side // 2 + 1)
    ]
    squares = sum(k**2 for k in np.meshgrid(*axes, indexing="ij", sparse=True))
    squares = np.asarray(squares, dtype=np.float32)
    squares.flat[0] = np.inf  # the mean has no amplitude
    return np.log(squares) / 2, squares
