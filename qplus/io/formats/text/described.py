"""Formats whose header lays the columns out: CDS, journal tables, IPAC, SExtractor."""

import fnmatch
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from astropy.io import ascii
from astropy.table import Table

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
    yield read_described(text, _format(head_of(text)) or "cds")


def _format(head: str) -> str | None:
    if _DESCRIPTION.search(head):
        return "cds"
    if re.match(r"# +1 +[A-Z_\d]+\b.*\n# +\d+ +[A-Z_\d]+\b", head):
        return "sextractor"
    # IPAC has bars in its header only, unlike a table drawn with them.
    ipac = re.match(r"(?:\\.*\n|\s*\n)*(?:\|.*\|\s*\n)+ [^|\n]+(?:\n|$)", head)
    return "ipac" if ipac else None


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
