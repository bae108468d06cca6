"""ECSV, also as archives write it, with a word in place of a missing number."""

import io
from collections.abc import Iterator

from astropy.table import Table

from qplus.io.catalog import Catalog

_BLANKS = ("", "null", "NULL", "None", "NA", "N/A", "--", "---")


def recognizes(head: str) -> bool:
    """Tell whether a file begins as ECSV does."""
    return head.startswith("# %ECSV")


def read(text: str) -> Iterator[Catalog]:
    """Yield the table."""
    try:
        table = _read(text, _BLANKS[:1])
    except ValueError:
        # Only now, since in a file that keeps to the standard these words are text.
        table = _read(text, _BLANKS)
    yield Catalog(table)


def _read(text: str, blanks: tuple[str, ...]) -> Table:
    fill_values = [(blank, "0") for blank in blanks]
    file = io.BytesIO(text.encode())
    return Table.read(file, format="ascii.ecsv", fill_values=fill_values)
