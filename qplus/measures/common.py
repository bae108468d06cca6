"""Checks and tables that several measures share."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import astropy.units as u
import numpy as np
from astropy.table import Column, Table

from qplus.cluster.cluster import Cluster
from qplus.core.errors import QPlusError, TooFewSystemsError

Found: TypeAlias = dict[str, float | u.Quantity | Table]
#: Each column's values and description.
Columns: TypeAlias = Mapping[str, tuple[Any, str]]


def require(cluster: Cluster, name: str, *, least: int, flat: bool = False) -> None:
    """Refuse a cluster with too few positions, or in space if it must be flat."""
    if len(cluster) < least:
        raise TooFewSystemsError(
            f"{name} needs {least} or more positions, and this cluster has "
            f"{len(cluster)}. Use a fuller list of members."
        )
    if flat and cluster.dimensions != 2:
        raise QPlusError(f"{name} is defined in projection. Leave out the dimensions.")


def in_parsecs(size: u.Quantity) -> u.Quantity:
    """Return a length in pc, and an angle or a bare number as it is."""
    is_other_length = size.unit is not u.pc and size.unit.is_equivalent(u.pc)
    return size.to(u.pc) if is_other_length else size


def plotted_table(columns: Columns, **plot: Any) -> Table:
    """Return a table that says how to draw it; see `qplus.plotting.table`."""
    table = Table(meta={"plot": plot})
    for name, (values, description) in columns.items():
        table[name] = Column(values, description=description)
    return table


def star_table(cluster: Cluster, columns: Columns, **plot: Any) -> Table:
    """Return a `plotted_table` with a row for each position."""
    positions = in_parsecs(cluster.positions)
    places = {
        "system": (np.arange(len(cluster)), "Index of the system"),
        **{
            k: (v, f"{k} of the system")
            for k, v in zip("xyz", positions.T, strict=False)
        },
    }
    if cluster.coords is not None:
        places["ra"] = cluster.coords.ra.deg * u.deg, "Right ascension (ICRS)"
        places["dec"] = cluster.coords.dec.deg * u.deg, "Declination (ICRS)"
    return plotted_table({**places, **columns}, **plot)
