"""Tables in text files."""

import io
import json
import re
from collections.abc import Iterator
from dataclasses import replace

from astropy.table import Table

from qplus.core.errors import QPlusError
from qplus.io.catalog import Catalog
from qplus.io.formats.binary import read_votable
from qplus.io.formats.text import described, ds9, vizier
from qplus.io.formats.text.decoding import decode
from qplus.io.formats.text.plain import read_plain
from qplus.io.formats.text.values import as_column
from qplus.io.limits import Limits
from qplus.io.source import Source

# Enough of the start of a file to recognize it by.
_HEAD = 2**18


def read_text(data: bytes, source: Source, limits: Limits) -> Iterator[Catalog]:
    """Yield the tables in a file that is not of a known binary format."""
    text, notes = decode(data)
    if not text or text.isspace():
        raise QPlusError("It is empty. Check that it was saved or fetched whole.")
    for catalog in _recognize(text, source, limits):
        yield replace(catalog, notes=notes + catalog.notes)


def _recognize(text: str, source: Source, limits: Limits) -> Iterator[Catalog]:
    head = text[:_HEAD].lstrip()
    if re.match(r"<[?!a-zA-Z]", head) and re.search(r"<(\w+:)?VOTABLE", head):
        yield from read_votable(text, limits)
        return
    if re.match(r"\[\s*\{", head):
        yield _read_json(text)
        return

    # Headers are short beside the limit; the rows are counted exactly once read.
    if len(text) > len("1 2\n") * limits.rows:
        limits.check_rows(text.count("\n") - head.count("\n"))
    if format := described.astropy_format(head):
        yield described.read_described(text, format)
    elif format := _markup_format(head):
        yield Catalog(Table.read(io.BytesIO(text.encode()), format=format))
    elif description := described.find_in_readme(source):
        yield described.read_described(text, "cds", description)
    elif ds9.is_regions(head):
        yield ds9.read_regions(text)
    elif vizier.is_export(head):
        yield from vizier.read_export(text)
    else:
        yield read_plain(text)


def _markup_format(head: str) -> str | None:
    if head.startswith("# %ECSV"):
        return "ascii.ecsv"
    if re.match(r"<(!doctype html|html|table)", head, re.IGNORECASE):
        if "<table" not in head.lower():
            raise QPlusError(
                "It is a web page with no table. Fetch the data file itself."
            )
        return "ascii.html"
    if "\\startdata" in head:
        return "ascii.aastex"
    return "ascii.latex" if "\\begin{tabular" in head else None


def _read_json(text: str) -> Catalog:
    records = json.loads(text)
    columns = {}
    for name in dict.fromkeys(name for record in records for name in record):
        cells = (record.get(name) for record in records)
        columns[name] = as_column(["" if cell is None else str(cell) for cell in cells])
    return Catalog(Table(columns))
