"""JSON: a list with an object for each row."""

import json
import re

from astropy.table import Table

from qplus.io.escapes import SURROGATE
from qplus.io.writers import Changes, columns

# JSON lacks Python's words for these. A number too large for a float reads as infinite.
_STANDARD = {"NaN": "null", "Infinity": "1e999"}
_STRING_OR_WORD = re.compile(r'"(?:[^"\\]|\\.)*+"|NaN|Infinity')


def render(table: Table, changes: Changes) -> bytes:
    """Return the file's contents."""
    table = columns.flattened(table)
    # An array of text drops a null character at the end.
    columns.fit_cells(table, rf"{SURROGATE}|\x00\Z", changes)
    columns.fit_names(table, SURROGATE, changes)
    rows = zip(*(column.tolist() for column in table.itercols()), strict=True)
    records = [dict(zip(table.colnames, row, strict=True)) for row in rows]
    text = json.dumps(records, indent=2)
    if any(word in text for word in _STANDARD):
        text = _STRING_OR_WORD.sub(lambda m: _STANDARD.get(m[0], m[0]), text)
    return f"{text}\n".encode()
