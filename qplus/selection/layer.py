"""What a footprint and a completeness map have in common."""

from collections.abc import Callable
from typing import Any, Protocol, TypeAlias

import astropy.units as u
import numpy as np
from astropy.coordinates import SkyCoord

from qplus.core.errors import QPlusError
from qplus.core.fingerprints import fingerprint_of
from qplus.geometry import Floats, Mask

#: Directions in ICRS, or (N, 2) positions in the data's own coordinates.
Places: TypeAlias = SkyCoord | u.Quantity
FROM_EXTINCTION = (
    "Extinction must first be turned into the share of stars that are seen through it, "
    "as the manual's page on footprints shows."
)
# About the rounding of single precision.
_ROUNDING = 1e-6


class Layer(Protocol):
    """One factor in a star's chance of being in the catalog."""

    @property
    def fingerprint(self) -> str:
        """A hash of the contents."""

    def shares(self, places: Places) -> Floats | Mask:
        """Return the factor at each place."""


class Function:
    """A layer that is the user's own function from places to shares."""

    def __init__(self, function: Callable[[Places], Any]) -> None:
        self._function = function
        self.fingerprint = fingerprint_of(function)

    def shares(self, places: Places) -> Floats:
        """Return its values, with NaN for any that are masked."""
        try:
            found = self._function(places)
            if isinstance(found, u.Quantity):
                found = found.to_value(u.one)
            values: Floats = np.ma.filled(np.ma.asarray(found, dtype=float), np.nan)
            return np.broadcast_to(values, len(places))
        except Exception as error:
            raise QPlusError(
                f"The completeness function failed ({type(error).__name__}: {error}). "
                f"Given a {type(places).__name__} of N positions, which can lie beyond "
                f"the stars, it must return N shares, with 0 or NaN where it has none."
            ) from error


def on_sky(places: Places, what: str) -> SkyCoord:
    """Return the places, if they are directions."""
    if not isinstance(places, SkyCoord):
        raise QPlusError(
            f"{what} is on the sky, and the stars are on a plane. If their columns are "
            f"RA and Dec, say so with --unit deg. Otherwise give a polygon or a "
            f"function in their own coordinates."
        )
    return places


def check_shares(values: Floats, what: str) -> None:
    """Refuse a completeness outside 0 to 1. Blanks are allowed."""
    known = values[~np.isnan(values)]
    if known.size and not -_ROUNDING <= known.min() <= known.max() <= 1 + _ROUNDING:
        raise QPlusError(
            f"{what} run from {known.min():.3g} to {known.max():.3g}, and a "
            f"completeness is a share from 0 to 1. Divide percentages by 100, and make "
            f"blanks NaN. {FROM_EXTINCTION}"
        )


def as_shares(values: Floats) -> Floats:
    """Return values from 0 to 1, with 0 for a blank."""
    return np.nan_to_num(values).clip(0, 1)
