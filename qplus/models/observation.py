"""Steps from a model cluster toward what an observer sees."""

import astropy.units as u
import numpy as np
from astropy.coordinates import SkyCoord

from qplus.arguments import Seed, as_generator, as_length
from qplus.errors import QPlusError
from qplus.geometry.points import random_directions
from qplus.geometry.sky import TangentPlane, lon_lat
from qplus.models.limits import check_star_count


def add_binaries(
    positions: u.Quantity,
    fraction: float,
    *,
    separations: u.Quantity = (100, 3000) * u.au,
    seed: Seed,
) -> u.Quantity:
    """Give some of the stars a close companion.

    Parameters
    ----------
    positions : `~astropy.units.Quantity`
        ``(N, 3)`` lengths.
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
    _check_positions(positions)
    if not 0 <= fraction <= 1:
        raise QPlusError(f"The binary fraction must be from 0 to 1; got {fraction}.")
    least, greatest = (
        as_length(limit, "separation", "100au").to_value(positions.unit)
        for limit in separations
    )
    n = round(fraction * len(positions))
    check_star_count(len(positions) + n, "Ask for fewer stars or fewer binaries.")
    rng = as_generator(seed)
    primaries = positions[rng.choice(len(positions), n, replace=False)]
    lengths = least * (greatest / least) ** rng.random((n, 1)) * positions.unit
    companions = primaries + lengths * random_directions(n, 3, rng)
    return np.concatenate([positions, companions])


def place_on_sky(
    positions: u.Quantity, center: SkyCoord, distance: u.Quantity
) -> SkyCoord:
    """See a cluster from afar, with x to the east, y to the north and z away.

    Parameters
    ----------
    positions : `~astropy.units.Quantity`
        ``(N, 3)`` lengths.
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
    _check_positions(positions)
    distance = as_length(distance, "distance", "140pc")
    local = positions.to_value(distance.unit) + np.array([0, 0, distance.value])
    icrs = center.icrs.represent_as("unitspherical")
    vectors = local @ TangentPlane(icrs.lon.rad, icrs.lat.rad).axes
    ra, dec = lon_lat(vectors)
    return SkyCoord(
        ra * u.rad, dec * u.rad, np.linalg.norm(vectors, axis=1) * distance.unit
    )


def _check_positions(positions: u.Quantity) -> None:
    is_length = isinstance(positions, u.Quantity) and positions.unit.is_equivalent(u.pc)
    if not is_length or positions.shape[1:] != (3,):
        raise QPlusError("The positions must be an (N, 3) Quantity of lengths.")
