"""Signs that the motions, or what was stated of them, are not what they seem.

Each check returns a flag's code and words, or nothing. Speeds are in km/s.
"""

import math

import astropy.units as u
import numpy as np

from qplus.geometry import Floats, Mask
from qplus.geometry.medians import error_of_median, robust_sigma
from qplus.io.columns.distance import Parallaxes

# Our choices: a given value contradicts the table's beyond this many uncertainties,
# and beyond what catalogs differ by: 2 km/s; a tenth of the distance; and Gaia DR2's
# systematic error of 0.1 mas (Lindegren et al. 2018), here in 1/pc.
_SIGMAS, _SPEED_SLACK, _DISTANCE_SLACK, _PARALLAX_SLACK = 3, 2.0, 0.1, 1e-4
# Our choice: subtracting a mean leaves a median below this share of the dispersion.
_NO_DRIFT = 0.3


def speed(
    given: float, own: float, error: float, source: str, perspective: float
) -> dict[str, str]:
    """Flag a radial velocity that the table's own contradicts."""
    if abs(given - own) <= max(_SIGMAS * error, _SPEED_SLACK):
        return {}
    effect = "expansion" if given > own else "contraction"
    return {
        "rv_conflict": (
            f"The radial velocity was given as {given:.4g} km/s, but the table has "
            f"{own:.1f} +/- {error:.1f} ({source}). If the table is right, that is a "
            f"false {effect} of {abs(given - own) * perspective:.2g} km/s. Give the "
            f"heliocentric value, positive if receding, or none to use the table's."
        )
    }


def distance(stated: u.Quantity, found: Parallaxes, present: Mask) -> dict[str, str]:
    """Flag a distance that the table's own contradicts."""
    given, own = (float(each.to_value(u.pc)) for each in (stated, found.distance))
    values = found.values[np.isfinite(found.values) & present]
    error = error_of_median(robust_sigma(values), len(values))
    slack = max(_SIGMAS * error, _DISTANCE_SLACK / own, _PARALLAX_SLACK)
    if abs(1 / given - 1 / own) <= slack:
        return {}
    return {
        "distance_conflict": (
            f"The distance was given as {given:,.0f} pc, but the table has {own:,.0f} "
            f"pc (from {found.source}). If the table is right, the velocities are "
            f"{given / own:.2g} times what they should be, and the perspective that "
            f"is left can pass for an expansion or a contraction. Check the distance, "
            f"or give none to use the table's."
        )
    }


def drift(velocity: Floats, spread: float, count: int, effect: float) -> dict[str, str]:
    """Flag a drift of about zero, if the effect of a typical one would have shown."""
    across, error = math.hypot(*velocity[:2]), error_of_median(spread, count)
    if across > max(_NO_DRIFT * spread, 2 * error) or effect < error:
        return {}
    return {
        "relative_motions": (
            f"The cluster crosses the sky at only {across:.2g} km/s, so its mean "
            f"proper motion was probably subtracted. Perspective and depth cannot then "
            f"be removed, and may leave false motions of about {effect:.2g} km/s. Give "
            f"the proper motions as they were measured."
        )
    }
