"""ECSV."""

import re
from collections.abc import Iterable

import numpy as np
from astropy.io import ascii
from astropy.table import Table

from qplus.io.escapes import SURROGATE
from qplus.io.writers import Changes, columns

_UNFIT_FOR_LINE = rf"\n|{columns.UNFIT_FOR_TEXT}"
_NEEDS_QUOTES = re.compile(r'\A\Z|\A#|[\s"]')


class _Quoting(ascii.DefaultSplitter):
    """Unlike astropy's, keeps a row that starts with # from being a comment."""

    def join(self, vals: Iterable[str]) -> str:
        return " ".join(
            columns.quoted(cell) if _NEEDS_QUOTES.search(cell) else cell
            for cell in vals
        )


def render(table: Table, changes: Changes) -> bytes:
    """Return the file's contents."""
    for column in filter(columns.is_text, columns.ordinary(table)):
        place = columns.place_of(column)
        cells = changes.escaped(columns.cells_of(column), SURROGATE, place)
        # A column of objects is written as JSON, which holds any text.
        is_awkward = any(map(re.compile(_UNFIT_FOR_LINE).search, cells))
        columns.replace(table, column, np.array(cells, object if is_awkward else str))
    columns.fit_names(table, _UNFIT_FOR_LINE, changes)
    columns.fit_descriptions(table, SURROGATE, changes)
    # YAML marks a newline by a blank line, which astropy drops from the header.
    table.meta = changes.escaped(table.meta, rf"\n|{SURROGATE}", "the metadata")
    for column in columns.ordinary(table):
        column.meta = changes.escaped(column.meta, rf"\n|{SURROGATE}", "the metadata")
    writer = ascii.get_writer(writer_cls=ascii.Ecsv, fast_writer=False)
    writer.header.splitter = writer.data.splitter = _Quoting()
    return "".join(f"{line}\n" for line in writer.write(table)).encode()
