"""The (D, L, C) box fractal of Jaffa, Whitworth & Lomax (2017), section 2."""

import itertools
import math

import astropy.units as u
import numpy as np
from scipy.spatial.transform import Rotation

from qplus.core.arguments import Seed, as_count, as_generator, as_length
from qplus.core.errors import QPlusError
from qplus.core.wording import Wording
from qplus.geometry import Floats, Indices
from qplus.models.limits import check_star_count

WORDING = Wording(
    descriptions={
        "D": "Fractal dimension",
        "L": "Number of levels",
        "inv_C": "Inverse of the density scaling exponent C",
    },
    labels={"D": "D", "L": "L", "inv_C": "1/C"},
    symbols={"D": "Fractal dimension $D$", "L": "Levels $L$", "inv_C": "$1/C$"},
)

#: Our choice: the range of `box_points`'s jitter, in the fractals of N-body codes.
JITTER = (0.02, 0.3)

_OCTANTS = np.array(list(itertools.product((-1.0, 1.0), repeat=3)))
# Deeper cubes approach the rounding error of their own positions.
_MAX_LEVELS = 40
# Our choice: a fractal with fewer than this many times the stars wanted is made whole.
_WORTH_THINNING = 3


def expected_count(D: float, L: int, C: float) -> float:
    r"""Return the mean number of stars in a `fractal`.

    .. math:: N = \frac{\pi}{6} \sum_{l=0}^{L} 2^{Dl} \, 2^{(l-L)(C-3)}

    Parameters
    ----------
    D, L, C : float, int, float
        As in `fractal`.

    Returns
    -------
    float

    Examples
    --------
    >>> from qplus.models import expected_count
    >>> round(expected_count(2, 5, float("inf")))
    536
    """
    if not 0 < D <= 3:
        raise QPlusError(f"D must be above 0 and at most 3; got {D}.")
    if not C >= 0:
        raise QPlusError(f"C must be 0 or more, or inf; got {C}.")
    L = as_count(L, "L", 0)
    if L > _MAX_LEVELS:
        raise QPlusError(f"L must be at most {_MAX_LEVELS}; got {L}.")
    per_level = (2 ** (D * i) * _stars_per_cube(L - i, C) for i in range(L + 1))
    return math.pi / 6 * sum(per_level)


def fractal(
    D: float, L: int, C: float, *, radius: u.Quantity = 1 * u.pc, seed: Seed
) -> u.Quantity:
    """Draw a fractal cluster.

    Each fertile cube splits into eight, of which :math:`2^D` are fertile, down to
    level *L*. A fertile cube on level *l* gets :math:`2^{(l-L)(C-3)}` stars. The
    root cube is then cut to a sphere and turned at random.

    Parameters
    ----------
    D : float
        Fractal dimension, above 0 and at most 3.
    L : int
        Number of levels, 0 to 40.
    C : float
        Density scaling exponent, 0 or more. With ``inf``, all stars are on level *L*.
    radius : `~astropy.units.Quantity`
        Radius of the sphere, a length.
    seed : int or `numpy.random.Generator`
        Source of the random numbers.

    Returns
    -------
    `~astropy.units.Quantity`
        ``(N, 3)`` positions in the unit of ``radius``. *N* averages
        `expected_count`; the cut can leave a sparse fractal with no star at all.

    Raises
    ------
    qplus.QPlusError
        If `expected_count` is over ten million.

    Examples
    --------
    >>> from qplus.models import fractal
    >>> stars = fractal(1.6, 5, 3, seed=1)
    >>> stars.shape[1], stars.unit
    (3, Unit("pc"))
    """
    check_star_count(expected_count(D, L, C), "Lower D or L, or raise C.")
    radius = as_length(radius, "radius", "1pc")
    rng = as_generator(seed)
    stars = box_points(D, int(L), C, rng)
    # A quaternion of normal deviates is uniform over rotations; Euler angles are not.
    return stars @ Rotation.from_quat(rng.normal(size=4)).as_matrix() * radius


def box_points(
    D: float,
    L: int,
    C: float,
    rng: np.random.Generator,
    *,
    jitter: float | None = None,
    most: int | None = None,
) -> Floats:
    """Draw a `fractal` of radius 1, unturned.

    With ``jitter`` it branches as in Goodwin & Whitworth (2004): each child is fertile
    by its own chance, and is displaced by about this share of its side. With ``most``,
    a far richer one is thinned as it is made, to about that many stars.
    """
    thinning = 1.0
    if most is not None and expected_count(D, L, C) > _WORTH_THINNING * most:
        thinning = most / expected_count(D, L, C)
    centers, levels, descendants = np.zeros((1, 3)), [], 1.0
    half_side = 1.0
    for level in range(L + 1):
        # With more cubes than stars, few stars share one, so none need be split.
        if level and thinning < 1 and len(centers) > (most or 0):
            descendants *= 2**D
        elif level:
            half_side /= 2
            centers = _fertile_children(centers, half_side, 2**D, jitter, rng)
        share = _stars_per_cube(L - level, C)
        if thinning == 1:
            stars = centers.repeat(_whole_shares(share, len(centers), rng), axis=0)
        else:
            owed = _whole_shares(share * descendants, len(centers), rng)
            stars = centers.repeat(rng.binomial(owed, thinning), axis=0)
        stars += rng.uniform(-half_side, half_side, stars.shape)
        levels.append(stars)
    stars = np.concatenate(levels)
    return stars.compress(np.einsum("ij,ij->i", stars, stars) <= 1, axis=0)


def thinned_fractal(
    n: int, D: float, *, radius: u.Quantity = 1 * u.pc, seed: Seed
) -> u.Quantity:
    """Draw the box fractal of Goodwin & Whitworth (2004), with exactly *n* stars.

    It is a `fractal` with *C* = infinity and the fewest levels that average 2 *n*
    stars, thinned at random. Each cube has :math:`2^D` fertile children, where theirs
    has that many on average.

    Parameters
    ----------
    n : int
        Number of stars.
    D, radius, seed
        As in `fractal`.

    Returns
    -------
    `~astropy.units.Quantity`
        ``(n, 3)`` positions in the unit of ``radius``.

    Examples
    --------
    >>> from qplus.models import thinned_fractal
    >>> thinned_fractal(300, 1.6, seed=1).shape
    (300, 3)
    """
    n, rng = as_count(n, "The number of stars", 1), as_generator(seed)
    check_star_count(2 * n, "Ask for fewer.")
    deep_enough = (
        L for L in range(_MAX_LEVELS) if expected_count(D, L, math.inf) >= 2 * n
    )
    if (L := next(deep_enough, None)) is None:
        raise QPlusError(f"A fractal of D = {D} never has {n:,} stars. Raise D.")
    while len(stars := fractal(D, L, math.inf, radius=radius, seed=rng)) < n:
        pass
    return stars[rng.choice(len(stars), n, replace=False)]


def _stars_per_cube(height: int, C: float) -> float:
    """Return the stars owed to a cube this many levels above the leaves."""
    return 2.0 ** (height * (3 - C)) if height else 1.0


def _whole_shares(share: float, n: int, rng: np.random.Generator) -> Indices:
    """Round ``share`` for each of ``n`` cubes, carrying the remainder along.

    The remainder starts at random. From zero, the first few cubes, on which all
    the rest hang, would always be rounded down.
    """
    totals = np.floor(rng.random() + (share % 1) * np.arange(n + 1))
    return int(share) + np.diff(totals).astype(np.intp)


def _fertile_children(
    parents: Floats,
    half_side: float,
    fertile: float,
    jitter: float | None,
    rng: np.random.Generator,
) -> Floats:
    """Return the centers of the fertile cubes on the next level."""
    if jitter is not None:
        parent, octant = np.nonzero(rng.random((len(parents), 8)) < fertile / 8)
        offsets = _OCTANTS[octant] + rng.normal(0, 2 * jitter, (len(octant), 3))
        return parents[parent] + half_side * offsets
    counts = _whole_shares(fertile, len(parents), rng)
    ranks = np.tile(np.arange(8, dtype=np.uint8), (len(parents), 1))
    parent, octant = np.nonzero(rng.permuted(ranks, axis=1) < counts[:, None])
    return parents[parent] + half_side * _OCTANTS[octant]
