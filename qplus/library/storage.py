"""The library file: a FITS table, with a format version and settings in its header."""

import json
import os
from pathlib import Path
from typing import Any

from astropy.io import fits
from astropy.table import Table

from qplus.errors import QPlusError
from qplus.io.atomic import atomic_path

FORMAT_VERSION = 1
_EXTENSION = "QPLUSLIB"


def write_library(
    path: str | os.PathLike[str], table: Table, meta: dict[str, Any], *, overwrite: bool
) -> None:
    """Write the file, atomically."""
    hdu = fits.BinTableHDU(table, name=_EXTENSION)
    hdu.header["QPFORMAT"] = (FORMAT_VERSION, "qplus library format version")
    hdu.header["SETTINGS"] = json.dumps(meta)
    with atomic_path(path, overwrite=overwrite) as scratch:
        hdu.writeto(scratch, checksum=True)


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
                if hdu.verify_datasum() == 0:
                    raise ValueError("its checksum does not match")
                return Table(hdu.data), json.loads(hdu.header["SETTINGS"])
    except (OSError, KeyError, TypeError, ValueError, Warning) as error:
        raise QPlusError(f"{path} is not an intact qplus library. {cure}") from error
    raise QPlusError(
        f"{path} is in library format {version}, and this qplus reads up to "
        f"{FORMAT_VERSION}. Upgrade qplus."
    )
