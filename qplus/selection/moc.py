"""Footprints as multi-order coverage maps."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from qplus.core.errors import QPlusError, optional
from qplus.core.fingerprints import fingerprint_of
from qplus.geometry import Mask
from qplus.selection.layer import Places, on_sky

_DEEPEST_ORDER = 29


class Coverage:
    """A MOC. Each place is found by bisection, so its size elsewhere hardly matters."""

    def __init__(self, moc: Any) -> None:
        if not isinstance(moc, _moc_class()):
            raise QPlusError("It is a MOC of times or frequencies. Give one of space.")
        self._ranges = np.asarray(moc.to_depth29_ranges, dtype=np.uint64)
        self.fingerprint = fingerprint_of(self._ranges)

    def __getstate__(self) -> dict[str, Any]:
        return {"_ranges": self._ranges, "fingerprint": self.fingerprint}

    def shares(self, places: Places) -> Mask:
        """Tell which places are inside."""
        coords = on_sky(places, "The footprint")
        if not len(self._ranges):
            return np.zeros(len(coords), dtype=bool)
        return self._moc.contains_lonlat(coords.ra, coords.dec)

    @cached_property
    def _moc(self) -> Any:
        return _moc_class().from_depth29_ranges(_DEEPEST_ORDER, self._ranges)


def loaded(load: Callable[[Any], Any]) -> Coverage:
    """Return the coverage of the MOC that a function makes from mocpy's class."""
    moc_class = _moc_class()
    try:
        moc = load(moc_class)
    except (OSError, ValueError) as error:
        raise QPlusError(
            f"It is not a MOC of space in ICRS ({error}). Unpack it if it is "
            f"compressed, or write one with mocpy."
        ) from error
    return Coverage(moc)


def _moc_class() -> Any:
    return optional("mocpy", "moc", "A MOC").MOC
