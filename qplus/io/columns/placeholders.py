"""Numbers that pipelines write where they have no value."""

import numpy as np

from qplus.geometry import Floats, Mask
from qplus.geometry.sky import unit_vectors

# A placeholder is this many times as far from the stars' middle as any of them. Fewer
# stars than the least do not show where their cluster ends. Both are choices of ours.
_FAR, _LEAST_STARS = 2, 5
_NINES = np.sort(
    [10**whole - 10.0**-decimals for whole in range(1, 7) for decimals in range(5)]
)
_BETWEEN_NINES = (_NINES[:-1] + _NINES[1:]) / 2


def is_nines(numbers: Floats, least: float) -> Mask:
    """Tell which are 99, 99.9, 999 and the like, from ``least`` up."""
    nearest = _NINES[np.searchsorted(_BETWEEN_NINES, numbers)]
    return (np.abs(numbers - nearest) < 1e-7 * nearest) & (nearest >= least)


def is_signed_nines(numbers: Floats) -> Mask:
    """Tell which are 99, 999 and the like of either sign, or are like -9 and -9.9."""
    return is_nines(np.abs(numbers), 99) | is_nines(-numbers, 9)


def placeholder_rows(cells: Floats, degrees: Floats | None = None) -> Mask:
    """Tell which rows repeat a number such as -99, far from all the others.

    ``cells`` has a row for each coordinate, as written; on the sky, so has ``degrees``.
    There 0 and -1 count too, whereas a simulation may well have a star at its origin.
    """
    first = cells[0]
    found = (np.abs(cells[1:]) == np.abs(first)).all(axis=0)
    if found.any():
        alike = first[found]
        is_blank = is_signed_nines(alike)
        found[found] = is_blank | (np.isin(alike, (0, -1)) & (degrees is not None))
    if not found.any():
        return found
    points = cells.T if degrees is None else unit_vectors(*np.radians(degrees))
    others = points[~found & np.isfinite(points).all(axis=1)]
    if len(others) < _LEAST_STARS:
        return np.zeros_like(found)
    middle = others.mean(axis=0)
    radius = np.linalg.norm(others - middle, axis=1).max()
    is_far = np.linalg.norm(points - middle, axis=1) > _FAR * radius
    return found & (is_far if degrees is None else is_far | (np.abs(degrees[1]) > 90))
