"""From a file to a table."""

import os
from pathlib import Path

from astropy.io.registry import IORegistryError
from astropy.table import Table

from qplus.errors import QPlusError
from qplus.io.catalog import Catalog


def read_catalog(path: str | os.PathLike[str]) -> Catalog:
    """Read a format that astropy identifies, or bare columns under comments."""
    path = Path(path).expanduser()
    if not path.is_file():
        raise QPlusError(f"There is no file {path}. Check the path.")
    try:
        try:
            return Catalog(Table.read(path))
        except IORegistryError:
            # As text, so that a declination of -00 keeps its sign.
            options = {"converters": {"*": str}, "guess": False}
            return Catalog(Table.read(path, format="ascii.no_header", **options))
    except (OSError, ValueError) as error:
        raise QPlusError(f"Cannot read {path} as a table: {error}") from error
