"""The chance that a star at a given place is in the catalog."""

import functools
import os
import pickle
from pathlib import PurePath
from typing import Any

import astropy.units as u
import numpy as np
from astropy.coordinates import SkyCoord

from qplus.core.errors import QPlusError
from qplus.core.fingerprints import fingerprint_of
from qplus.geometry import Floats
from qplus.io.escapes import escaped
from qplus.selection.layer import Layer, Places, as_shares, check_shares


class Selection:
    r"""Where a survey looked, and how completely.

    .. math:: S(x) = \mathrm{footprint}(x) \times \mathrm{completeness}(x)

    is the chance that a star at *x* is in the catalog. Only its changes from place to
    place matter. Stars where it is 0 are dropped and counted, and the cluster is judged
    against smooth ones that are seen through it. See :doc:`/footprints`.

    Parameters
    ----------
    footprint : path-like, regions, `mocpy.MOC`, SkyCoord or Quantity, optional
        A file of DS9 or CASA regions, a MOC, or a FITS image that is positive where
        observed; such an object; or a polygon's vertices, as a SkyCoord, or as an
        ``(M, 2)`` Quantity for stars on a plane.
    completeness : path-like, FITS HDU or callable, optional
        An image with a WCS, or a function from positions to shares, 0 to 1. A blank is
        0. The function gets a SkyCoord, or an ``(N, 2)`` Quantity in the data's own
        coordinates. It is also asked about places beyond the stars.

    Attributes
    ----------
    fingerprint : str
        A hash of the contents, which is ``selection_id`` in a record.

    Examples
    --------
    >>> import astropy.units as u, qplus
    >>> triangle = [[0, 0], [2, 0], [0, 2]] * u.pc
    >>> selection = qplus.Selection(triangle, lambda xy: 1 - xy[:, 0] / (2 * u.pc))
    >>> selection([[0.5, 0.5], [2, 2]] * u.pc).tolist()
    [0.75, 0.0]
    """

    def __init__(self, footprint: Any = None, completeness: Any = None) -> None:
        self._footprint, self._completeness = None, None
        if footprint is not None or completeness is not None:
            # regions and the WCS are slow to import, and most analyses need neither.
            from qplus.selection.sources import as_completeness, as_footprint

            if footprint is not None:
                self._footprint = as_footprint(footprint)
            if completeness is not None:
                self._completeness = as_completeness(completeness)
        given = {"footprint": footprint, "completeness map": completeness}
        self._names = [_named(k, v) for k, v in given.items() if v is not None]
        layers = self._footprint, self._completeness
        self.fingerprint = fingerprint_of(
            *(layer and layer.fingerprint for layer in layers)
        )

    def __bool__(self) -> bool:
        return bool(self._names)

    def __str__(self) -> str:
        return " and ".join(self._names) or "no selection"

    def __repr__(self) -> str:
        return f"<Selection {self.fingerprint}: {self}>"

    def __call__(self, positions: SkyCoord | u.Quantity) -> Floats:
        """Return the chance at each position, from 0 to 1.

        Parameters
        ----------
        positions : `~astropy.coordinates.SkyCoord` or `~astropy.units.Quantity`
            Directions in any frame, or ``(N, 2)`` positions on a plane.
        """
        if isinstance(positions, SkyCoord):
            positions = _in_icrs(positions)
        elif np.shape(positions)[1:] != (2,):
            raise QPlusError("A selection takes a SkyCoord, or an (N, 2) Quantity.")
        else:
            positions = u.Quantity(positions)
        found = unchecked_shares(self, positions)
        check_shares(found, "The completeness function's values")
        return as_shares(found)

    def __getstate__(self) -> dict[str, Any]:
        # Each of a survey's clusters is sent with the selection. So its footprint is
        # packed once here, and unpacked once by each worker.
        return vars(self) | {"_footprint": None, "_packed": self._packed}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _footprint=_unpacked(state["_packed"]))

    @functools.cached_property
    def _packed(self) -> bytes:
        return pickle.dumps(self._footprint)


def as_selection(selection: Any) -> Selection | None:
    """Return the selection, or None if there is none or it is empty."""
    if selection is None or isinstance(selection, Selection):
        return selection or None
    raise QPlusError(
        f"The selection must be a qplus.Selection, as in selection=qplus.Selection("
        f"footprint='fields.reg'); got a {type(selection).__name__}."
    )


def unchecked_shares(selection: Selection, places: Places) -> Floats:
    """Return the product, asking for the completeness only inside the footprint."""
    found = np.ones(len(places))
    if selection._footprint is not None:
        found *= selection._footprint.shares(places)
    if selection._completeness is not None and found.any():
        inside = slice(None) if found.all() else found > 0
        found[inside] = selection._completeness.shares(places[inside])
    return found


@functools.lru_cache(maxsize=1)
def _unpacked(packed: bytes) -> Layer | None:
    return pickle.loads(packed)


def _named(what: str, source: Any) -> str:
    if isinstance(source, str | os.PathLike):
        return f"the {what} {escaped(PurePath(source).name)}"
    return f"the {what}"


def _in_icrs(coords: SkyCoord) -> SkyCoord:
    angles = coords.icrs.represent_as("unitspherical").reshape(-1)
    return SkyCoord(angles.lon, angles.lat)
