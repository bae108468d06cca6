"""The sheets of an xlsx workbook."""

import datetime
import io
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from qplus.core.errors import optional
from qplus.io.catalog import Catalog
from qplus.io.formats.text.grid import table_from_rows
from qplus.io.formats.text.layout import Row
from qplus.io.limits import Limits


def read_xlsx(data: bytes, limits: Limits) -> Iterator[Catalog]:
    """Yield each sheet that holds anything."""
    openpyxl = optional("openpyxl", "xlsx")
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs record the wrong ones
        rows = []
        for number, values in enumerate(sheet.iter_rows(values_only=True), start=1):
            cells = [_as_text(value) for value in values]
            if any(cells) and not cells[0].startswith("# "):
                rows.append(Row(number, cells))
                limits.check_rows(len(rows) - 1)
        if rows:
            width = max(len(row.cells) for row in rows)
            for row in rows:
                row.cells.extend([""] * (width - len(row.cells)))
            yield replace(table_from_rows(rows), title=sheet.title)


def _as_text(value: Any) -> str:
    # A spreadsheet takes 05:35:17.3 for a time of day, and 25:10:03 for a duration.
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(abs(value.total_seconds()), 60)
        sign = "-" if value.total_seconds() < 0 else ""
        return f"{sign}{minutes // 60:.0f}:{minutes % 60:.0f}:{seconds:.6f}"
    return "" if value is None else str(value).strip()
