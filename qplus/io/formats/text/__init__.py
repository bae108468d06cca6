"""Tables in text files.

A format is a module in `_FORMATS` with ``recognizes(head)``, which is given the start
of the text, and ``read(text)``, which yields its tables. Any other text is plain.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

from qplus.core.errors import QPlusError
from qplus.io.catalog import Catalog
from qplus.io.formats.text import (
    casa,
    daophot,
    described,
    ds9,
    json,
    latex,
    sinks,
    splash,
    vizier,
)
from qplus.io.formats.text.decoding import decode, head_of
from qplus.io.formats.text.plain import read_plain
from qplus.io.formats.votable import read_votable
from qplus.io.limits import Limits
from qplus.io.source import Source

# The first to recognize a file reads it, so those with the surest signs come first.
_FORMATS = (described, casa, ds9, vizier, splash, sinks, daophot, latex)


def read_text(data: bytes, source: Source, limits: Limits) -> Iterator[Catalog]:
    """Yield the tables in a file that is not of a known binary format."""
    text, notes = decode(data)
    if not text or text.isspace():
        raise QPlusError("It is empty. Check that it was saved or fetched whole.")
    for catalog in _recognize(text, source, limits):
        yield replace(catalog, notes=notes + catalog.notes)


def _recognize(text: str, source: Source, limits: Limits) -> Iterator[Catalog]:
    head = head_of(text)
    # In these two, a row can take any number of lines.
    if re.match(r"<[?!a-zA-Z]", head) and re.search(r"<(\w+:)?VOTABLE", head):
        return read_votable(text, limits)
    if json.recognizes(head):
        return json.read(text)

    # Headers are short beside the limit; the rows are counted exactly once read.
    if len(text) > len("1 2\n") * limits.rows:
        limits.check_rows(text.count("\n") - head.count("\n"))
    for format in _FORMATS:
        if format.recognizes(head):
            return format.read(text)
    if description := described.find_in_readme(source):
        return iter([described.read_described(text, "cds", description)])
    return iter([read_plain(text)])
