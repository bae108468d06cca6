"""The library file.

It is FITS, with two tables. STATES has a row of D, L and C for each state. QPLUSLIB
has the measures of each state's realizations in turn, and in its header the format
version (QPFORMAT) and the settings as JSON (SETTINGS).
"""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import fits
from astropy.table import Table

from qplus.core.errors import QPlusError
from qplus.io.atomic import atomic_path
from qplus.library.states import State

FORMAT_VERSION = 1
_EXTENSION = "QPLUSLIB"


def write_library(
    path: str | os.PathLike[str], table: Table, meta: dict[str, Any], *, overwrite: bool
) -> None:
    """Write the file, atomically."""
    states = fits.BinTableHDU(
        table[State._fields][:: meta["realizations"]], name="STATES"
    )
    hdu = fits.BinTableHDU(table[table.colnames[3:]], name=_EXTENSION)
    hdu.header["QPFORMAT"] = (FORMAT_VERSION, "qplus library format version")
    hdu.header["SETTINGS"] = json.dumps(meta)
    with atomic_path(path, overwrite=overwrite) as scratch:
        fits.HDUList([fits.PrimaryHDU(), hdu, states]).writeto(scratch, checksum=True)


def read_library(path: str | os.PathLike[str]) -> tuple[Table, dict[str, Any]]:
    """Return the file's table and settings."""
    path = Path(path).expanduser()
    cure = "Make one with 'qplus library build'."
    if not path.is_file():
        raise QPlusError(f"There is no library file {path}. {cure}")
    try:
        with path.open("rb") as file, fits.open(file, memmap=False) as hdus:
            hdu = hdus[_EXTENSION]
            version = hdu.header["QPFORMAT"]
            if version <= FORMAT_VERSION:
                return _unpack(hdu, hdus["STATES"])
    except (OSError, KeyError, TypeError, ValueError, Warning) as error:
        raise QPlusError(f"{path} is not an intact qplus library. {cure}") from error
    raise QPlusError(
        f"{path} is in library format {version}, and this qplus reads up to "
        f"{FORMAT_VERSION}. Upgrade qplus."
    )


def _unpack(
    measures: fits.BinTableHDU, states: fits.BinTableHDU
) -> tuple[Table, dict[str, Any]]:
    if not (measures.verify_datasum() and states.verify_datasum()):
        raise ValueError("a checksum does not match")
    meta = json.loads(measures.header["SETTINGS"])
    table = Table(np.repeat(np.asarray(states.data), meta["realizations"]))
    table.add_columns(list(Table(measures.data).itercols()))
    return table, meta
