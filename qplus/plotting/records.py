"""Choosing the rows of a survey's table to draw."""

import numpy as np
from astropy.table import Table

from qplus.core.errors import QPlusError
from qplus.geometry import Mask
from qplus.plotting import style


def having(records: Table, *names: str) -> Table:
    """Return the clusters, or single views of them, that have these values."""
    if not isinstance(records, Table) or "name" not in records.colnames:
        raise QPlusError("Pass the table that analyze_many returns, or a saved one.")
    chosen = np.isfinite([style.floats(records, name) for name in names]).all(axis=0)
    if "view" in records.colnames:
        chosen &= ~np.isin(records["view"].astype(str), ["mean", "scatter"])
    return records[chosen]


def flagged(rows: Table, code: str) -> Mask:
    """Tell which rows have this flag."""
    if "flags" not in rows.colnames:
        return np.zeros(len(rows), bool)
    return np.char.find(np.ma.filled(rows["flags"].astype(str), ""), code) >= 0
