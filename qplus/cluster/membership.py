"""The table that says which stars became which system."""

from collections.abc import Mapping

import astropy.units as u
import numpy as np
from astropy.table import MaskedColumn, Table

from qplus.geometry import Indices


def membership_table(
    stars: Table, system: Indices, axes: Mapping[str, u.Quantity]
) -> Table:
    """Return the stars with each one's system (-1 for none) and its position."""
    dropped = system < 0
    members = np.bincount(system[~dropped])
    added = {
        "system": (np.arange(len(members)), "Index of the system that this star is in"),
        "n_members": (members, "Stars in that system"),
        **{f"system_{k}": (v, f"{k} of that system") for k, v in axes.items()},
    }
    table = stars.copy()
    prefix = ""
    while {prefix + name for name in added} & set(map(str.lower, table.colnames)):
        prefix += "qplus_"
    for name, (values, description) in added.items():
        table[prefix + name] = MaskedColumn(
            np.asarray(values)[system],
            mask=dropped,
            unit=getattr(values, "unit", None),
            description=description,
        )
    return table
