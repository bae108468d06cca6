"""A model cluster as it is seen from the Sun."""

import warnings
from typing import Any

import astropy.units as u
import numpy as np
from astropy.coordinates import SkyCoord
from astropy.table import Table

from qplus.cluster.rest_frame import speed_of_one_mas
from qplus.core.arguments import Seed, as_generator, as_length
from qplus.core.errors import QPlusError, QPlusWarning
from qplus.geometry import Floats
from qplus.geometry.sky import TangentPlane, lon_lat, unit_vectors
from qplus.io.columns.motions import KM_S, MAS_YR
from qplus.models.mock_options import as_amount, check_has
from qplus.models.snapshot_tables import as_model, table_with_masses
from qplus.models.stars import Twin
from qplus.selection.selection import Selection, as_selection

_MOTIONS = ("pmra", "pmdec", "radial_velocity")


def place_on_sky(
    positions: Any,
    center: SkyCoord,
    distance: u.Quantity,
    *,
    velocity: u.Quantity | None = None,
    parallax_error: u.Quantity | None = None,
    selection: Selection | None = None,
    seed: Seed = 0,
) -> SkyCoord | Table:
    r"""See a cluster from afar, with x to the east, y to the north and z away.

    A star at a distance *r*, with velocity :math:`\mathbf{v}` in a cluster that moves
    at :math:`\mathbf{V}`, has

    .. math::

        \varpi = \frac{1\,\mathrm{au}}{r}, \qquad
        (r \mu_{\alpha*}, r \mu_\delta, v_r) = (\mathbf{V} + \mathbf{v}) \cdot
        (\hat{\mathbf{e}}, \hat{\mathbf{n}}, \hat{\mathbf{r}})

    along its own east, north and line of sight. So perspective is included.

    Parameters
    ----------
    positions : `~astropy.units.Quantity`, `~astropy.table.Table` or `~qplus.Cluster`
        ``(N, 3)`` or ``(N, 2)`` lengths; or a snapshot, such as one from `observe`.
        Only a snapshot takes the keywords.
    center : `~astropy.coordinates.SkyCoord`
        The direction of their origin.
    distance : `~astropy.units.Quantity`
        The distance of their origin, a length.
    velocity : `~astropy.units.Quantity`, optional
        The stars' median velocity from the Sun: east, north and away. By default it is
        from any proper motion and radial velocity of ``center``, or else 0.
    parallax_error : `~astropy.units.Quantity`, optional
        The Gaussian error to add to each parallax. `observe` adds those of motions.
    selection : `~qplus.Selection`, optional
        A footprint or a completeness map on the sky, for the chance that a star stays.
    seed : int or `numpy.random.Generator`, optional
        For those two.

    Returns
    -------
    `~astropy.coordinates.SkyCoord` or `~astropy.table.Table`
        For lengths, ICRS coordinates with each star's own distance. For a snapshot,
        Gaia's columns: ``ra``, ``dec``, ``parallax`` and, as far as it has them,
        ``pmra``, ``pmdec``, ``radial_velocity``, their ``_error`` and ``mass``.

    Examples
    --------
    >>> import astropy.units as u, qplus
    >>> from astropy.coordinates import SkyCoord
    >>> from qplus.models import place_on_sky
    >>> center = SkyCoord(30 * u.deg, 0 * u.deg)
    >>> print(place_on_sky([[0, 1, 0]] * u.pc, center, 1 * u.pc).to_string()[0])
    30 45
    >>> xyz, km_s = qplus.models.plummer(50, seed=1), u.km / u.s
    >>> snapshot = qplus.Cluster(xyz, velocities=xyz * km_s / u.pc)
    >>> place_on_sky(snapshot, center, 400 * u.pc, velocity=[9, 0, 20] * km_s).colnames
    ['ra', 'dec', 'parallax', 'parallax_error', 'pmra', 'pmdec', 'radial_velocity']
    """
    if not isinstance(center, SkyCoord) or not center.isscalar:
        raise QPlusError(
            "The center must be one SkyCoord, as in SkyCoord(84 * u.deg, -5 * u.deg)."
        )
    model = as_model(positions)
    stars, distance = model.stars, as_length(distance, "distance", "140pc")
    local = (stars.positions << model.unit).to_value(distance.unit)
    icrs = center.icrs.represent_as("unitspherical")
    axes = TangentPlane(icrs.lon.rad, icrs.lat.rad).axes
    vectors = (local + np.array([0, 0, distance.value])) @ axes
    ra, dec = lon_lat(vectors)
    distances = np.linalg.norm(vectors, axis=1) * distance.unit
    coords = SkyCoord(ra * u.rad, dec * u.rad, distances)
    check_has(stars.velocities, "velocities", velocity=velocity)
    if model.order is None:
        if parallax_error is not None or selection is not None:
            raise QPlusError(
                "parallax_error= and selection= make a table, and so need a snapshot. "
                "Pass qplus.Cluster(positions)."
            )
        return coords
    if model.far_center() is not None:
        warnings.warn(
            "The snapshot's origin is far from its stars, so they are not at that "
            "center and distance. Pass it through observe, which centers it.",
            QPlusWarning,
            stacklevel=2,
        )

    rng, ranks = as_generator(seed), np.argsort(model.order)
    error = as_amount(parallax_error, "parallax_error", u.mas) * u.mas
    noise = error * rng.standard_normal(len(stars))[ranks]
    columns = {
        "ra": coords.ra.deg * u.deg,
        "dec": coords.dec.deg * u.deg,
        "parallax": distances.to(u.mas, u.parallax()) + noise,
        "parallax_error": error * np.ones(len(stars)),
    }
    if stars.velocities is not None:
        columns |= _motions(stars, _drift(velocity, center, distance), coords, axes)
    table = table_with_masses(columns, model)
    if (selection := as_selection(selection)) is None:
        return table
    table = table[rng.random(len(stars))[ranks] < selection(coords)]
    if not len(table):
        raise QPlusError(f"No star is inside {selection}. Check the center.")
    return table


def _drift(given: Any, center: SkyCoord, distance: u.Quantity) -> Floats:
    """Return the cluster's velocity east, north and away, in km/s."""
    if given is not None:
        is_speed = isinstance(given, u.Quantity) and given.unit.is_equivalent(KM_S)
        if not (is_speed and given.shape == (3,) and np.isfinite(given).all()):
            raise QPlusError(
                f"velocity= needs three speeds, east, north and away, as in "
                f"[10, -5, 20] * u.km / u.s; got {given!r}."
            )
        return np.asarray(given.to_value(KM_S))
    if "s" not in center.data.differentials:
        return np.zeros(3)
    icrs = center.icrs.represent_as("spherical", "sphericalcoslat")
    rates = icrs.differentials["s"]
    scales = dict.fromkeys(
        ["d_lon_coslat", "d_lat"], (MAS_YR, speed_of_one_mas(distance))
    )
    scales["d_distance"] = KM_S, 1.0
    drift = np.zeros(3)
    for axis, (name, (unit, scale)) in enumerate(scales.items()):
        rate = getattr(rates, name, None)
        if rate is not None and rate.unit.is_equivalent(unit):
            drift[axis] = scale * rate.to_value(unit)
    return drift


def _motions(
    stars: Twin, drift: Floats, coords: SkyCoord, axes: Floats
) -> dict[str, u.Quantity]:
    """Return the motions along each star's own axes, with any errors."""
    assert stars.velocities is not None
    ra, dec = coords.ra.rad, coords.dec.rad
    own = (ra + np.pi / 2, 0 * dec), (ra, dec + np.pi / 2), (ra, dec)
    per_km_s = MAS_YR / (speed_of_one_mas(1 * u.pc) * coords.distance.pc)
    columns = {}
    for name, angles, unit in zip(
        _MOTIONS, own, (per_km_s, per_km_s, KM_S), strict=True
    ):
        along = unit_vectors(*angles) @ axes.T
        columns[name] = ((stars.velocities + drift) * along).sum(axis=1) * unit
        if stars.errors is not None:
            errors = np.linalg.norm(stars.errors * along, axis=1)
            columns[f"{name}_error"] = errors * unit
    return columns
