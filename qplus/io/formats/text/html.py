"""The first table of a web page."""

import io
import re
from collections.abc import Iterator

from astropy.table import Table

from qplus.core.errors import QPlusError
from qplus.io.catalog import Catalog


def recognizes(head: str) -> bool:
    """Tell whether a file begins as HTML does."""
    return re.match(r"<(!doctype html|html|table)", head, re.IGNORECASE) is not None


def read(text: str) -> Iterator[Catalog]:
    """Yield the table."""
    if "<table" not in text.lower():
        raise QPlusError("It is a web page with no table. Fetch the data file itself.")
    yield Catalog(Table.read(io.BytesIO(text.encode()), format="ascii.html"))
