"""Steps from a model cluster toward what an observer sees."""

import math
import warnings
from dataclasses import replace
from typing import Any, Literal

import astropy.units as u
import numpy as np
from astropy.table import Table
from scipy.spatial.transform import Rotation

from qplus.core.arguments import (
    Seed,
    as_count,
    as_dimensions,
    as_direction,
    as_generator,
    as_length,
)
from qplus.core.errors import QPlusError, QPlusWarning
from qplus.geometry import Floats
from qplus.geometry.kernels import LARGE
from qplus.geometry.medians import robust_sigma
from qplus.geometry.outline import Outline
from qplus.geometry.pruning import Chance, as_chance, prune_points
from qplus.geometry.sky import seen_along
from qplus.io.columns.motions import KM_S
from qplus.models.limits import check_star_count
from qplus.models.mock_options import as_amount, check_has
from qplus.models.snapshot_tables import Model, as_lengths, as_model, cartesian_table
from qplus.models.stars import Twin
from qplus.models.steps import Shares, field_stars, is_seen
from qplus.selection.selection import Selection, as_selection

# Our choice: pairs that a survey can resolve, all within the paper's 0.03 pc.
_SEPARATIONS = (100, 3000) * u.au
# Our choice: field stars that pass for members move at most a few times as fast.
_FIELD_OVER_MEMBERS = 3


def observe(
    positions: Any,
    *,
    line_of_sight: Any = None,
    mass_limit: u.Quantity | None = None,
    selection: Selection | None = None,
    completeness: float = 1.0,
    count: int | None = None,
    contamination: float = 0.0,
    field_shape: Literal["round", "square"] = "round",
    field_radius: u.Quantity | None = None,
    crop: bool = False,
    field_dispersion: u.Quantity | None = None,
    binaries: float = 0.0,
    separations: u.Quantity = _SEPARATIONS,
    velocity_error: u.Quantity | None = None,
    without_motion: float = 0.0,
    threshold: u.Quantity | None = None,
    chance: Chance = "formula",
    dimensions: int = 2,
    seed: Seed,
) -> u.Quantity | Table:
    """Make an imperfect catalog of a model cluster, as `qplus.compare` makes a twin.

    In turn, stars are missed, field stars are added, some of both get a companion,
    motions get errors and gaps, and close pairs are merged as `qplus.analyze` merges
    them. Masses and motions go with the stars: see :doc:`/simulating`.

    Parameters
    ----------
    positions : `~astropy.units.Quantity`, `~astropy.table.Table` or `~qplus.Cluster`
        ``(N, 3)`` or ``(N, 2)`` lengths; or a snapshot, with any masses and velocities.
    line_of_sight : str or three numbers, optional
        As in `qplus.analyze`, or ``"random"``. It becomes z, as it is by default.
    mass_limit : `~astropy.units.Quantity`, optional
        The least mass that is seen, except in a companion.
    selection : `~qplus.Selection`, optional
        In the catalog's x and y. For one on the sky, see `place_on_sky`.
    completeness : float, optional
        Each star's chance of being found, above 0 and at most 1.
    count : int, optional
        Keep so few members, at random, that with field stars and companions there are
        this many stars before merging.
    contamination : float, optional
        The share of the catalog that is field stars, 0 or more and below 1.
    field_shape : {"round", "square"}, optional
        The outline that they fill evenly, in x and y.
    field_radius : `~astropy.units.Quantity`, optional
        Its radius or half-side, about the origin. By default it just holds the stars
        that were found: the circle about their mean, or their bounding rectangle.
    crop : bool, optional
        Whether members outside that ``field_radius`` are missed.
    field_dispersion : `~astropy.units.Quantity`, optional
        That of the field stars' velocities on each axis; by default, 3 times the
        members'.
    binaries, separations : optional
        The ``fraction`` and ``separations`` of `add_binaries`.
    velocity_error : `~astropy.units.Quantity`, optional
        The Gaussian error to add to each velocity: one speed, or one for each axis.
    without_motion : float, optional
        Each star's chance of having no motion, 0 or more and below 1.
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
    `~astropy.units.Quantity` or `~astropy.table.Table`
        For lengths, ``(n, dimensions)`` positions in their unit. For a snapshot, ``x``,
        ``y``, ``z`` and any ``vx`` and so on, ``vx_error`` and ``mass``, in a new
        order. In two dimensions, ``z`` and ``vz`` are called ``depth`` and
        ``depth_velocity``, which only `place_on_sky` uses.

    Examples
    --------
    >>> import numpy as np, qplus
    >>> from qplus.models import observe, plummer
    >>> observe(plummer(900, seed=1), contamination=0.1, seed=2).shape
    (1000, 2)
    >>> snapshot = qplus.Cluster(plummer(900, seed=1), masses=np.arange(1, 901))
    >>> mock = observe(snapshot, line_of_sight="random", count=250, seed=2)
    >>> len(mock), mock.colnames
    (250, ['x', 'y', 'depth', 'mass'])
    """
    _check_shares(completeness, contamination, binaries, without_motion)
    rng, model = as_generator(seed), as_model(positions)
    dimensions, unit = as_dimensions(dimensions), model.unit
    field = _field(field_shape, field_radius, unit, is_needed=crop)
    shares = _shares(as_selection(selection), unit)
    of_motions = {
        "velocity_error": velocity_error,
        "field_dispersion": field_dispersion,
    }
    of_motions["without_motion"] = without_motion or None
    check_has(model.stars.velocities, "velocities", **of_motions)
    check_has(model.stars.masses, "masses", mass_limit=mass_limit)

    stars = _turned(_prepared(model, may_move=shares is None), line_of_sight, rng)
    if stars.masses is not None and mass_limit is not None:
        limit = as_amount(mass_limit, "mass_limit", model.mass_unit)
        stars = stars[stars.masses >= limit]
    if crop and field is not None:
        stars = stars[field.contains(stars.positions[:, :2])]
    if shares is not None:
        stars = stars[is_seen(stars.positions, shares, rng)]
    if completeness < 1:
        stars = stars[rng.random(len(stars)) < completeness]
    if model.order is not None and not len(stars):
        raise QPlusError(
            "No star is left. Lower mass_limit, raise the completeness, or check that "
            "the field and the selection are where the stars are."
        )

    members, others, paired = _numbers(len(stars), count, contamination, binaries)
    if members < len(stars):
        stars = stars[rng.choice(len(stars), members, replace=False)]
    if others:
        field = field or Outline.around(
            stars.positions, is_round=field_shape == "round"
        )
        places = field_stars(others, field, shares, 3, rng)
        if len(places) < others:
            raise QPlusError(
                "The selection hides almost all of the field, so no field stars can be "
                "drawn. Give a smaller field_radius."
            )
        stars = stars.with_field_stars(
            places, _dispersion(stars, field_dispersion), rng
        )
    if binaries:
        stars = stars.with_companions(paired, _ends(separations, unit), rng)
    if velocity_error is not None or without_motion:
        stars = _measured(stars, velocity_error, without_motion, rng)
    if threshold is not None and len(stars) > 1:
        length = as_length(threshold, "threshold", "0.03pc").to_value(unit)
        stars = _pruned(stars, length, as_chance(chance), dimensions, rng)
    if model.order is None:
        return stars.positions[:, :dimensions] << unit
    return cartesian_table(model._replace(stars=stars), dimensions)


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
    stars, unit = Twin(as_lengths(positions).value), positions.unit
    _check_shares(binaries=fraction)
    paired = _numbers(len(stars), None, 0, fraction)[2]
    stars = stars.with_companions(paired, _ends(separations, unit), as_generator(seed))
    return stars.positions << unit


def _check_shares(
    completeness: float = 1,
    contamination: float = 0,
    binaries: float = 0,
    without_motion: float = 0,
) -> None:
    if not 0 < completeness <= 1:
        raise QPlusError(
            f"The completeness must be above 0 and at most 1; got {completeness}."
        )
    if not 0 <= binaries <= 1:
        raise QPlusError(f"The binary fraction must be from 0 to 1; got {binaries}.")
    shares = {"contamination": contamination, "share without motion": without_motion}
    for name, share in shares.items():
        if not 0 <= share < 1:
            raise QPlusError(f"The {name} must be 0 or more and below 1; got {share}.")


def _field(
    shape: str, radius: u.Quantity | None, unit: u.UnitBase, *, is_needed: bool
) -> Outline | None:
    if shape not in ("round", "square"):
        raise QPlusError(f"field_shape must be 'round' or 'square'; got {shape!r}.")
    if radius is None and is_needed:
        raise QPlusError("crop=True needs a field. Give field_radius= too.")
    if radius is None:
        return None
    return Outline(
        shape == "round", 0.0, as_length(radius, "field", "2pc").to_value(unit)
    )


def _shares(selection: Selection | None, unit: u.UnitBase) -> Shares | None:
    return None if selection is None else lambda points: selection(points << unit)


def _ends(separations: u.Quantity, unit: u.UnitBase) -> tuple[float, float]:
    if not np.iterable(separations) or len([*separations]) != 2:
        raise QPlusError("separations= needs two lengths, as in [100, 3000] * u.au.")
    least, greatest = (
        as_length(limit, "separation", "100au").to_value(unit) for limit in separations
    )
    return least, greatest


def _prepared(model: Model, *, may_move: bool) -> Twin:
    """Return a snapshot's stars near the origin, in an order that no rows set."""
    if model.order is None:
        return model.stars
    stars = model.stars[model.order]
    if may_move and (center := model.far_center()) is not None:
        message = "The snapshot is far from its origin, so its median is put there."
        warnings.warn(message, QPlusWarning, stacklevel=3)
        stars = replace(stars, positions=stars.positions - center)
    if stars.errors is not None:
        message = (
            "The snapshot's velocities are taken as true, and its errors left out."
        )
        warnings.warn(message, QPlusWarning, stacklevel=3)
    return replace(stars, errors=None)


def _turned(stars: Twin, line_of_sight: Any, rng: np.random.Generator) -> Twin:
    """Return the stars with z along the line of sight."""
    if line_of_sight is None:
        return stars
    if not stars.positions[:, 2].any():
        raise QPlusError("A line of sight needs x, y and z. Leave it out.")
    if isinstance(line_of_sight, str) and line_of_sight == "random":
        # A quaternion of normal deviates is uniform over rotations.
        view = Rotation.from_quat(rng.normal(size=4)).as_matrix()
    else:
        direction = np.array(as_direction(line_of_sight))
        view = np.column_stack([seen_along(np.eye(3), direction), direction])
    velocities = None if stars.velocities is None else stars.velocities @ view
    return replace(stars, positions=stars.positions @ view, velocities=velocities)


def _numbers(
    found: int, count: int | None, contamination: float, binaries: float
) -> tuple[int, int, int]:
    """Return how many members, field stars and companions the catalog has."""
    if count is None:
        members, others = found, round(found * contamination / (1 - contamination))
        paired = round(binaries * (members + others))
    else:
        count = as_count(count, "The count", 2)
        systems = math.ceil(count / (1 + binaries))
        members = max(systems - round(systems * contamination), 1)
        others, paired = systems - members, count - systems
    if members > found:
        raise QPlusError(
            f"A count of {count:,} needs {members:,} members, but only {found:,} are "
            f"seen. Lower the count or mass_limit, or widen the field."
        )
    if others:
        check_star_count(members + others, "Ask for fewer stars or less contamination.")
    if binaries:
        total = members + others + paired
        check_star_count(total, "Ask for fewer stars or fewer binaries.")
    return members, others, paired


def _dispersion(members: Twin, given: u.Quantity | None) -> float:
    """Return the field stars' velocity dispersion, in km/s."""
    if given is not None or members.velocities is None:
        return float(as_amount(given, "field_dispersion", KM_S))
    known = members.velocities[np.isfinite(members.velocities).all(axis=1)]
    return _FIELD_OVER_MEMBERS * robust_sigma(known[:, :2].ravel())


def _measured(
    stars: Twin, error: u.Quantity | None, gaps: float, rng: np.random.Generator
) -> Twin:
    errors: Floats = np.ones((len(stars), 3)) * as_amount(
        error, "velocity_error", KM_S, 3
    )
    errors[rng.random(len(stars)) < gaps] = np.nan
    stars = stars.with_errors(errors, rng)
    return replace(stars, errors=None) if error is None else stars


def _pruned(
    stars: Twin,
    length: float,
    chance: Chance,
    dimensions: int,
    rng: np.random.Generator,
) -> Twin:
    """Merge close pairs. One that is merged in projection is at its mean depth."""
    points = stars.positions[:, :dimensions]
    merged, _ = prune_points(points, length, chance, rng, tuned=len(stars) >= LARGE)
    depths = np.bincount(merged.labels, stars.positions[:, 2]) / np.bincount(
        merged.labels
    )
    points = np.c_[merged.points, depths.astype(merged.points.dtype)]
    return stars.merged(points[:, :3], merged.labels)
