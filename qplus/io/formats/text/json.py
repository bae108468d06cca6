"""JSON: records, columns, or rows beside a description of their columns."""

import json
import re
from collections.abc import Iterator
from typing import Any

from astropy.table import Column, Table

from qplus.core.errors import QPlusError
from qplus.io.catalog import Catalog
from qplus.io.formats.text.headings import count_position_names, unit_in
from qplus.io.formats.text.layout import SAMPLE
from qplus.io.formats.text.values import as_column

# What TAP services, pandas and MAST call the list that describes the columns.
_DESCRIPTIONS = ("metadata", "columns", "fields", "info")
_NO_TABLE = (
    "It is JSON, but not a table. Save it as a list with a record for each star, or "
    "as CSV."
)


def recognizes(head: str) -> bool:
    """Tell whether a file begins with an object, or a list of them."""
    return re.match(r'\[\s*\{|\{\s*"[^"\n]*"\s*:', head) is not None


def read(text: str) -> Iterator[Catalog]:
    """Yield the table."""
    document = _parse(text)
    fields = _fields(document)
    if isinstance(document, dict) and isinstance(document.get("data"), list):
        document = document["data"]
    columns = _columns(document, list(fields))
    if len({len(cells) for cells in columns.values()}) != 1:
        raise QPlusError(_NO_TABLE)
    yield Catalog(Table({n: _column(c, fields.get(n, {})) for n, c in columns.items()}))


def _parse(text: str) -> Any:
    try:
        if re.match(r"\s*\{.*\}[ \t]*\n\s*\{", text):  # JSON Lines
            return [json.loads(line) for line in text.split("\n") if line.strip()]
        return json.loads(text)
    except (RecursionError, ValueError) as error:
        raise QPlusError(
            f"Its JSON is damaged or cut short ({error}). Fetch or save it again."
        ) from error


def _fields(document: Any) -> dict[str, dict[str, Any]]:
    """Return what the file says of each column, by name."""
    if not isinstance(document, dict) or "data" not in document:
        return {}
    holder = schema if isinstance(schema := document.get("schema"), dict) else document
    lists = (holder[key] for key in _DESCRIPTIONS if isinstance(holder.get(key), list))
    fields = [f if isinstance(f, dict) else {"name": f} for f in next(lists, [])]
    return {str(field.get("name")): field for field in fields}


def _columns(data: Any, names: list[str]) -> dict[str, list[Any]]:
    if isinstance(data, list) and _are_all(data, dict):
        keys = dict.fromkeys(key for record in data for key in record)
        return {key: [record.get(key) for record in data] for key in keys}
    if isinstance(data, list) and _are_all(data, list):
        if any(len(row) != len(names) for row in data):
            raise QPlusError(_NO_TABLE)
        return {name: [row[i] for row in data] for i, name in enumerate(names)}
    if isinstance(data, dict) and _are_all(data.values(), dict):
        # pandas labels each column's cells, or with orient="index" each record.
        labels = list(next(iter(data.values()), ()))
        if count_position_names(labels[:SAMPLE]) >= 2:
            return _columns(list(data.values()), names)
        labels = list(dict.fromkeys(key for cells in data.values() for key in cells))
        return {key: list(map(cells.get, labels)) for key, cells in data.items()}
    if isinstance(data, dict):
        lists = {key: cells for key, cells in data.items() if isinstance(cells, list)}
        if len(lists) == 1:  # the records, under a key such as "stars"
            return _columns(lists.popitem()[1], names)
        return lists
    raise QPlusError(_NO_TABLE)


def _are_all(values: Any, kind: type) -> bool:
    return all(isinstance(value, kind) for value in values)


def _column(cells: list[Any], field: dict[str, Any]) -> Column:
    column = as_column(["" if cell is None else str(cell) for cell in cells])
    column.unit = unit_in(str(field.get("unit") or ""))
    column.description = field.get("description")
    if ucd := field.get("ucd"):
        column.meta["ucd"] = str(ucd)
    return column
