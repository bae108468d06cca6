"""Steps from a model cluster toward what an observer sees."""

from typing import Literal

import astropy.units as u
import numpy as np
from astropy.coordinates import SkyCoord

from qplus.core.arguments import Seed, as_dimensions, as_generator, as_length
from qplus.core.errors import QPlusError
from qplus.geometry.kernels import LARGE
from qplus.geometry.outline import Outline
from qplus.geometry.pruning import Chance, as_chance, prune_points
from qplus.geometry.sky import TangentPlane, lon_lat
from qplus.models.limits import check_star_count
from qplus.models.steps import companions, field_stars

# Our choice: pairs that a survey can resolve, all within the paper's 0.03 pc.
_SEPARATIONS = (100, 3000) * u.au


def observe(
    positions: u.Quantity,
    *,
    completeness: float = 1.0,
    contamination: float = 0.0,
    field_shape: Literal["round", "square"] = "round",
    field_radius: u.Quantity | None = None,
    binaries: float = 0.0,
    separations: u.Quantity = _SEPARATIONS,
    threshold: u.Quantity | None = None,
    chance: Chance = "formula",
    dimensions: int = 2,
    seed: Seed,
) -> u.Quantity:
    """Make an imperfect catalog of a model cluster, seen along z.

    In turn, stars are missed, field stars are added, some of both get a companion, and
    close pairs are merged as `qplus.analyze` merges them.

    Parameters
    ----------
    positions : `~astropy.units.Quantity`
        ``(N, 3)`` or ``(N, 2)`` lengths.
    completeness : float, optional
        Each star's chance of being found, above 0 and at most 1.
    contamination : float, optional
        The share of the catalog that is field stars, 0 or more and below 1.
    field_shape : {"round", "square"}, optional
        The outline that they fill evenly, in x and y.
    field_radius : `~astropy.units.Quantity`, optional
        Its radius or half-side, about the origin. By default it just holds the stars
        that were found: the circle about their mean, or their bounding rectangle.
    binaries, separations : optional
        The ``fraction`` and ``separations`` of `add_binaries`.
    threshold : `~astropy.units.Quantity`, optional
        The length below which pairs are merged. By default, none is.
    chance : {"formula", "none"}, optional
        As in `qplus.analyze`.
    dimensions : {2, 3}, optional
        With 3, z is kept, and pairs are merged in space.
    seed : int or `numpy.random.Generator`
        Source of the random numbers.

    Returns
    -------
    `~astropy.units.Quantity`
        ``(n, dimensions)`` positions in the unit of ``positions``.

    Examples
    --------
    >>> from qplus.models import observe, plummer
    >>> observe(plummer(900, seed=1), contamination=0.1, seed=2).shape
    (1000, 2)
    """
    if not 0 < completeness <= 1:
        raise QPlusError(
            f"The completeness must be above 0 and at most 1; got {completeness}."
        )
    rng = as_generator(seed)
    stars = _in_space(positions)
    if completeness < 1:
        stars = stars[rng.random(len(stars)) < completeness]
    stars = _with_field_stars(stars, contamination, field_shape, field_radius, rng)
    if binaries:
        stars = add_binaries(stars, binaries, separations=separations, seed=rng)
    stars = stars[:, : as_dimensions(dimensions)]
    if threshold is None or len(stars) < 2:
        return stars
    length = as_length(threshold, "threshold", "0.03pc").to_value(stars.unit)
    merged, _ = prune_points(
        stars.value, length, as_chance(chance), rng, tuned=len(stars) >= LARGE
    )
    return merged.points << stars.unit


def add_binaries(
    positions: u.Quantity,
    fraction: float,
    *,
    separations: u.Quantity = _SEPARATIONS,
    seed: Seed,
) -> u.Quantity:
    """Give some of the stars a close companion.

    Parameters
    ----------
    positions : `~astropy.units.Quantity`
        ``(N, 3)`` or ``(N, 2)`` lengths.
    fraction : float
        The share of the stars that get a companion, 0 to 1.
    separations : `~astropy.units.Quantity`
        The least and greatest separation. Between them it is uniform in its
        logarithm, and isotropic.
    seed : int or `numpy.random.Generator`
        Source of the random numbers.

    Returns
    -------
    `~astropy.units.Quantity`
        The stars as given, then their companions.

    Examples
    --------
    >>> from qplus.models import add_binaries, plummer
    >>> len(add_binaries(plummer(100, seed=1), 0.3, seed=2))
    130
    """
    _in_space(positions)
    if not 0 <= fraction <= 1:
        raise QPlusError(f"The binary fraction must be from 0 to 1; got {fraction}.")
    least, greatest = (
        as_length(limit, "separation", "100au").to_value(positions.unit)
        for limit in separations
    )
    n = round(fraction * len(positions))
    check_star_count(len(positions) + n, "Ask for fewer stars or fewer binaries.")
    added = companions(positions.value, n, (least, greatest), as_generator(seed))
    return np.concatenate([positions, added << positions.unit])


def place_on_sky(
    positions: u.Quantity, center: SkyCoord, distance: u.Quantity
) -> SkyCoord:
    """See a cluster from afar, with x to the east, y to the north and z away.

    Parameters
    ----------
    positions : `~astropy.units.Quantity`
        ``(N, 3)`` or ``(N, 2)`` lengths.
    center : `~astropy.coordinates.SkyCoord`
        The direction of their origin.
    distance : `~astropy.units.Quantity`
        The distance of their origin, a length.

    Returns
    -------
    `~astropy.coordinates.SkyCoord`
        In ICRS, with each star's own distance.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.coordinates import SkyCoord
    >>> from qplus.models import place_on_sky
    >>> center = SkyCoord(30 * u.deg, 0 * u.deg)
    >>> print(place_on_sky([[0, 1, 0]] * u.pc, center, 1 * u.pc).to_string()[0])
    30 45
    """
    positions = _in_space(positions)
    distance = as_length(distance, "distance", "140pc")
    local = positions.to_value(distance.unit) + np.array([0, 0, distance.value])
    icrs = center.icrs.represent_as("unitspherical")
    vectors = local @ TangentPlane(icrs.lon.rad, icrs.lat.rad).axes
    ra, dec = lon_lat(vectors)
    return SkyCoord(
        ra * u.rad, dec * u.rad, np.linalg.norm(vectors, axis=1) * distance.unit
    )


def _with_field_stars(
    stars: u.Quantity,
    share: float,
    shape: str,
    radius: u.Quantity | None,
    rng: np.random.Generator,
) -> u.Quantity:
    if not 0 <= share < 1:
        raise QPlusError(
            f"The contamination must be 0 or more and below 1; got {share}."
        )
    if shape not in ("round", "square"):
        raise QPlusError(f"field_shape must be 'round' or 'square'; got {shape!r}.")
    n = round(len(stars) * share / (1 - share))
    if not n:
        return stars
    check_star_count(len(stars) + n, "Ask for fewer stars or less contamination.")
    if radius is None:
        outline = Outline.around(stars.value, is_round=shape == "round")
    else:
        half_width = as_length(radius, "field", "2pc").to_value(stars.unit)
        outline = Outline(shape == "round", 0.0, half_width)
    return np.concatenate([stars, field_stars(n, outline, None, 3, rng) << stars.unit])


def _in_space(positions: u.Quantity) -> u.Quantity:
    """Return the positions, with z = 0 if they have none."""
    is_length = isinstance(positions, u.Quantity) and positions.unit.is_equivalent(u.pc)
    if not is_length or positions.shape[1:] not in ((2,), (3,)):
        raise QPlusError(
            "The positions must be an (N, 3) Quantity of lengths, or an (N, 2) one."
        )
    return np.pad(positions, [(0, 0), (0, 3 - positions.shape[1])])
