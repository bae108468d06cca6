"""VizieR's text exports: plain tables, with their columns described in comments."""

import re
import warnings
from collections.abc import Iterator
from dataclasses import replace

from qplus.core.errors import QPlusWarning
from qplus.io.catalog import Catalog
from qplus.io.formats.text.grid import add_comments
from qplus.io.formats.text.headings import unit_in
from qplus.io.formats.text.plain import read_plain
from qplus.io.formats.votable import CUT_SHORT

_TABLE = re.compile(r"^#Table\s+(\S+?):?\s*$", re.MULTILINE)
_COOSYS = re.compile(r"^#(Coosys\s.*)", re.MULTILINE)
_COLUMN = re.compile(
    r"""^\#(?:Column\s|\ {4})\s*(?P<name>\S+)\s+
    (?:\((?P<unit>[^()]*)\)\s+)?\([A-Za-z]+[\d.]*\)(?P<rest>.*)$""",
    re.MULTILINE | re.VERBOSE,
)


def recognizes(head: str) -> bool:
    """Tell whether a file begins as VizieR's exports do."""
    return _TABLE.search(head) is not None and _COLUMN.search(head) is not None


def read(text: str) -> Iterator[Catalog]:
    """Yield each table that has rows."""
    limit = re.search(r"^#-out\.max=(\d+)", text, re.MULTILINE)
    tables = list(_TABLE.finditer(text))
    ends = [table.start() for table in tables[1:]] + [len(text)]
    for table, end in zip(tables, ends, strict=True):
        part = text[table.start() : end]
        if not re.search(r"^[^#\n]", part, re.MULTILINE):
            continue
        columns = list(_COLUMN.finditer(part))
        catalog = read_plain(
            part,
            first_line=text.count("\n", 0, table.start()) + 1,
            names=[column["name"] for column in columns],
        )
        for described in (c for c in columns if c["name"] in catalog.table.colnames):
            column = catalog.table[described["name"]]
            column.unit = column.unit or unit_in(described["unit"] or "")
            column.description = (
                column.description or described["rest"].partition("[ucd=")[0].strip()
            )
            if ucd := re.search(r"\[ucd=([^\]]*)\]", described["rest"]):
                column.meta["ucd"] = ucd[1]
        add_comments(catalog.table, _COOSYS.findall(text, 0, table.start()))
        if limit and len(catalog.table) == int(limit[1]):
            warnings.warn(CUT_SHORT, QPlusWarning, stacklevel=2)
        yield replace(catalog, title=table[1])
