"""Formats that lay their own columns out, and that astropy reads.

They are ECSV, CDS and journal tables, SExtractor, IPAC and HTML.
"""

import fnmatch
import io
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from astropy.io import ascii
from astropy.table import Table

from qplus.core.errors import QPlusError
from qplus.io.catalog import Catalog
from qplus.io.formats.text.decoding import head_of
from qplus.io.formats.text.values import as_column
from qplus.io.source import Source, path_of, unpacked_name

_DESCRIPTION = re.compile(
    r"^Byte-by-byte Description of file:(?P<files>.*\n(?:(?!-{6}).*\n)*?)"
    r"-{6,}\s*\n.*\n-{6,}\s*\n(?:(?![-=]{6}).*\n)+[-=]{6,}",
    re.MULTILINE | re.IGNORECASE,
)
_READERS = {"cds": ascii.Cds, "ipac": ascii.Ipac, "sextractor": ascii.SExtractor}
# What archives write in ECSV in place of a missing number.
_BLANKS = ("", "null", "NULL", "None", "NA", "N/A", "--", "---")


class _CellByCell(ascii.TableOutputter):
    """Types columns as plain tables' are, so one bad cell does not fail them all."""

    def __call__(self, cols: list[Any], meta: Any) -> Table:
        table = Table(meta=meta["table"])
        for col in cols:
            blank = getattr(col, "mask", np.zeros(len(col.str_vals), dtype=bool))
            column = as_column(np.where(blank, "", col.str_vals).tolist())
            column.unit = getattr(col, "unit", None) or None
            column.description = getattr(col, "description", None)
            table[col.name] = column
        return table


def recognizes(head: str) -> bool:
    """Tell whether a file's own header lays its columns out."""
    return _format(head) is not None


def read(text: str) -> Iterator[Catalog]:
    """Yield the table under such a header."""
    format = _format(head_of(text)) or "cds"
    if format == "ecsv":
        yield Catalog(_read_ecsv(text))
    elif format == "html":
        yield Catalog(_read_html(text))
    else:
        yield read_described(text, format)


def _format(head: str) -> str | None:
    if head.startswith("# %ECSV"):
        return "ecsv"
    if _DESCRIPTION.search(head):
        return "cds"
    if re.match(r"# +1 +[A-Z_\d]+\b.*\n# +\d+ +[A-Z_\d]+\b", head):
        return "sextractor"
    # IPAC has bars in its header only, unlike a table drawn with them.
    if re.match(r"(?:\\.*\n|\s*\n)*(?:\|.*\|\s*\n)+ [^|\n]+(?:\n|$)", head):
        return "ipac"
    if re.match(r"<(!doctype html|html|table)", head, re.IGNORECASE):
        return "html"
    return None


def _read_ecsv(text: str) -> Table:
    def read_with(*blanks: str) -> Table:
        fill_values = [(blank, "0") for blank in blanks]
        file = io.BytesIO(text.encode())
        return Table.read(file, format="ascii.ecsv", fill_values=fill_values)

    try:
        return read_with("")
    except ValueError:
        # Only now, since in a file that keeps to the standard these words are text.
        return read_with(*_BLANKS)


def _read_html(text: str) -> Table:
    """Return the first table of a web page."""
    if "<table" not in text.lower():
        raise QPlusError("It is a web page with no table. Fetch the data file itself.")
    return Table.read(io.BytesIO(text.encode()), format="ascii.html")


def find_in_readme(source: Source) -> str | None:
    """Return this file's byte-by-byte description from a ReadMe beside it, if any."""
    path = path_of(source)
    if path is None or not path.is_file():
        return None
    for readme in sorted(path.parent.glob("[Rr][Ee][Aa][Dd][Mm][Ee]*")):
        if not readme.is_file() or readme == path:
            continue
        text = readme.read_bytes().decode(errors="replace").replace("\r\n", "\n")
        for match in _DESCRIPTION.finditer(text):
            patterns = match["files"].replace(",", " ").split()
            if any(fnmatch.fnmatch(unpacked_name(source), p) for p in patterns):
                return match[0].replace(match["files"], " table\n", 1)
    return None


def read_described(text: str, format: str, description: str = "") -> Catalog:
    """Read the table, under its own header or the one from its ReadMe."""
    lines = text.split("\n")
    reader = ascii.get_reader(reader_cls=_READERS[format], outputter_cls=_CellByCell)
    table = reader.read(
        description.splitlines() + [line for line in lines if line.strip()]
    )
    numbers = [number for number, line in enumerate(lines, 1) if line.strip()]
    notes = ("Columns as the ReadMe beside the file describes.",) if description else ()
    return Catalog(table, np.array(numbers[len(numbers) - len(table) :]), notes)
