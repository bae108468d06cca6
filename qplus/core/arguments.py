"""Checks on the arguments that several public functions share."""

from typing import Any, TypeAlias

import astropy.units as u
import numpy as np

from qplus.core.errors import QPlusError

Seed: TypeAlias = int | np.random.Generator


def as_length(value: Any, what: str, example: str) -> u.Quantity:
    """Return one positive length, given as a Quantity or as text like '140pc'."""
    try:
        length = u.Quantity(value)
    except (TypeError, ValueError):
        length = None
    if length is None or not length.unit.is_equivalent(u.pc):
        raise QPlusError(
            f"The {what} needs a unit of length, as in {example}; got '{value}'."
        )
    if not (length.isscalar and 0 < length.value < np.inf):
        raise QPlusError(
            f"The {what} must be one positive length, as in {example}; got '{value}'."
        )
    return u.Quantity(float(length.value), length.unit)


def as_distance(value: Any) -> u.Quantity:
    """Return a cluster's distance in parsecs."""
    return as_length(value, "distance", "140pc (140 * u.pc in Python)").to(u.pc)


def as_radial_velocity(value: Any) -> u.Quantity:
    """Return a cluster's radial velocity in km/s."""
    try:
        speed = u.Quantity(value).to(u.km / u.s)
    except (TypeError, ValueError):
        speed = None
    if speed is None or not (speed.isscalar and abs(speed.value) < 3e5):
        raise QPlusError(
            f"The radial velocity must be one speed with its unit, as in 27.4km/s "
            f"(27.4 * u.km / u.s in Python); got '{value}'."
        )
    return speed


def as_count(value: Any, what: str, minimum: int) -> int:
    """Return a whole number that is at least ``minimum``."""
    is_number = isinstance(value, int | float | np.integer | np.floating)
    if not (is_number and minimum <= value < np.inf and value % 1 == 0):
        raise QPlusError(
            f"{what} must be a whole number, {minimum} or more; got {value!r}."
        )
    return int(value)


def as_generator(seed: Seed) -> np.random.Generator:
    """Return the Generator that was given, or a new one from an integer seed."""
    if isinstance(seed, np.random.Generator):
        return seed
    return np.random.default_rng(as_count(seed, "The seed", 0))


def as_seed(seed: Seed) -> int:
    """Return an integer seed that can be recorded, drawing one from a Generator."""
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**31))
    if as_count(seed, "The seed", 0) >= 2**63:
        raise QPlusError(f"The seed must be below 2**63, to fit a table; got {seed}.")
    return int(seed)


def as_dimensions(dimensions: int) -> int:
    """Return 2 or 3."""
    if dimensions not in (2, 3):
        raise QPlusError(f"dimensions must be 2 or 3; got {dimensions!r}.")
    return int(dimensions)


def as_direction(value: Any) -> tuple[float, ...]:
    """Return the unit vector along 'x', 'y', 'z' or three numbers, as in '1,1,0'."""
    axes = {"x": "1,0,0", "y": "0,1,0", "z": "0,0,1"}
    try:
        parts = axes.get(value, value).split(",") if isinstance(value, str) else value
        vector = np.array(parts, dtype=float)
    except (TypeError, ValueError):
        vector = np.empty(0)
    if vector.shape != (3,) or not 0 < np.linalg.norm(vector) < np.inf:
        raise QPlusError(
            f"The line of sight must be x, y, z or three numbers, not all 0, as in "
            f"1,1,0; got {value!r}."
        )
    return tuple((vector / np.linalg.norm(vector)).tolist())


def as_tuple(items: Any) -> tuple[Any, ...]:
    """Return a collection as a tuple, and a lone name or object as a tuple of one."""
    if isinstance(items, str | type) or not np.iterable(items):
        return (items,)
    return tuple(items)


def as_share_range(
    value: Any, name: str, limits: tuple[float, float], cure: str = ""
) -> tuple[float, float]:
    """Return the ends of a range of shares, given one share or two."""
    try:
        low, high = np.broadcast_to(u.Quantity(value, u.one, dtype=float).value, 2)
        if limits[0] <= low <= high <= limits[1]:
            return float(low), float(high)
    except (TypeError, ValueError):
        pass
    raise QPlusError(
        f"The {name} must be a share from {limits[0]:g} to {limits[1]:g}, or two with "
        f"the lower first; got {value!r}.{cure}"
    )
