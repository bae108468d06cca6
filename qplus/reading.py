"""From a file to a Cluster."""

import os
from collections.abc import Sequence
from pathlib import Path

import astropy.units as u

from qplus.cluster import Cluster
from qplus.io.files import read_catalog


def read(
    path: str | os.PathLike[str],
    *,
    distance: u.Quantity | str | None = None,
    name: str | None = None,
    columns: Sequence[str | int] | None = None,
    unit: u.UnitBase | str | None = None,
) -> Cluster:
    """Read a cluster from a catalog file.

    Parameters
    ----------
    path : path-like
        A table in a format that astropy identifies, or six bare columns of
        sexagesimal positions.
    distance, columns, unit : optional
        As in `Cluster`.
    name : str, optional
        What to call the cluster; by default, the file's name without its suffix.

    Returns
    -------
    Cluster

    Examples
    --------
    >>> import astropy.units as u
    >>> import qplus
    >>> cluster = qplus.read("taurus.vot", distance=140 * u.pc)  # doctest: +SKIP
    """
    return Cluster(
        read_catalog(path),
        distance=distance,
        name=Path(path).stem if name is None else name,
        columns=columns,
        unit=unit,
    )
