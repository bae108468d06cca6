"""Completeness as a user's function."""

from collections.abc import Callable
from typing import Any

import astropy.units as u
import numpy as np

from qplus.core.errors import QPlusError
from qplus.core.fingerprints import fingerprint_of
from qplus.geometry import Floats
from qplus.selection.layer import Places


class Function:
    """A function from places to shares."""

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
