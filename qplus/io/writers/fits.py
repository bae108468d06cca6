"""FITS."""

import io
import json
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import fits
from astropy.table import Column, Table
from astropy.units import UnitsWarning

from qplus.io.escapes import SURROGATE
from qplus.io.quiet import quietly
from qplus.io.writers import Changes, columns

# The standard ends a string at a null, and takes blanks at its end for padding.
_UNFIT_FOR_CELL = rf"{SURROGATE}|\x00|[\t-\r ]\Z"
_UNFIT_FOR_HEADER = r"[^ -~]| \Z"
_CARD, _BLOCK = 80, 2880
_END = b"END".ljust(_CARD)
# A card's 80 characters, less the keyword, "= " and two quotes.
_LONGEST_NAME = 68
# By its size in bytes, the signed type that holds an integer with values to spare.
_SIGNED = {1: np.int16, 2: np.int32, 4: np.int64}


def render(table: Table, changes: Changes) -> bytes:
    """Return the file's contents."""
    # These remark on long keywords, on names that are not words, and on units.
    with quietly(fits.verify.VerifyWarning, UnitsWarning):
        table = Table(table, copy=False)
        columns.fit_cells(table, _UNFIT_FOR_CELL, changes)
        columns.fit_units(table, "fits", changes)
        columns.fit_descriptions(table, SURROGATE, changes)
        columns.rename(table, lambda name: _name(table[name], changes))
        for column in columns.ordinary(table):
            _store(table, column)
        meta = _keywords(table.meta, changes)
        cards = _take_continued(meta)
        table.meta = meta
        return _with_cards(_written(table), cards)


def _written(table: Table) -> bytes:
    if not any(":" in name for name in table.colnames):
        file = io.BytesIO()
        table.write(file, format="fits")
        return file.getvalue()
    # In memory the rows go through a buffer, whose fields cannot have such names.
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.fits")
        table.write(path)
        return path.read_bytes()


def _with_cards(contents: bytes, cards: list[str]) -> bytes:
    """Return a file with more cards at the end of its table's header."""
    if not cards:
        return contents
    start = contents.index(b"XTENSION")
    places = range(start, len(contents), _CARD)
    end = next(n for n in places if contents.startswith(_END, n))
    header = contents[:end] + "".join(cards).encode() + _END
    data = contents[(end // _BLOCK + 1) * _BLOCK :]
    return header + b" " * (-len(header) % _BLOCK) + data


def _name(column: Column, changes: Changes) -> str:
    place = f"the name {column.info.name!r}"
    name = _for_header("TTYPE1", column.info.name, place, changes)
    room = _LONGEST_NAME - (len(".mask") if np.ma.is_masked(column) else 0)
    if len(name) + name.count("'") <= room:
        return name
    changes.note("has no room for {}, so it is cut short", place)
    # Leave room for a number that tells such names apart.
    return name.replace("'", "_")[: room - len("_999")].rstrip()


def _store(table: Table, column: Column) -> None:
    """Give a column a type that FITS has, and a way to mark its masked cells."""
    values, kind = np.asarray(column), column.dtype.kind
    masked = np.ma.getmaskarray(column)
    if kind == "U":
        # astropy reads the bytes of a FITS string as UTF-8.
        values = np.char.encode(values).astype(bytes)
    elif values.dtype == np.int8 or (kind == "u" and masked.any()):
        # astropy writes int8 as logical, and its null for unsigned is not standard.
        values = values.astype(_SIGNED.get(values.itemsize, values.dtype))
    display, column = column.format, columns.replace(table, column, values)
    column.format = display if kind != "U" else None
    if not masked.any():
        return
    if kind in "Uf":
        column.fill_value = "" if kind == "U" else np.nan
    elif values.dtype.kind == "i" and np.iinfo(values.dtype).min not in values[~masked]:
        column.fill_value = np.iinfo(values.dtype).min
    else:
        # No value is free to mean "missing", so the mask gets a column of its own.
        column.info.serialize_method["fits"] = "data_mask"


def _keywords(meta: dict[Any, Any], changes: Changes) -> dict[str, Any]:
    """Return the metadata as what a header can hold. A list is a card for each item."""
    kept = {}
    for name, value in meta.items():
        place = f"the metadata {name!r}"
        key = changes.escaped(str(name), r"[^ -~]|=|\A | \Z", place)
        keyword = "COMMENT" if key == "comments" else key
        is_list = isinstance(value, list)
        try:
            items = [
                _for_header(keyword, item, place, changes)
                for item in (value if is_list else [value])
            ]
        except (ValueError, fits.VerifyError):
            changes.note("has no card for {}, so it is left out", place)
        else:
            kept[key] = items if is_list or keyword == "COMMENT" else items[0]
    return kept


def _for_header(key: str, value: Any, place: str, changes: Changes) -> Any:
    """Return a value in a form that comes back from its card."""
    if not isinstance(value, str):
        if np.isscalar(value) and _survives(key, value):
            return value
        changes.note("has no type for {}, so the values are text", place)
        value = json.dumps(value, default=str)
    value = changes.escaped(value, _UNFIT_FOR_HEADER, place)
    if key.upper() in ("COMMENT", "HISTORY") or _survives(key, value):
        return value
    # astropy can misread these, and takes "a: 1" for a record of the distortion paper.
    value = changes.escaped(value, "['&:]", place)
    if not _survives(key, value):
        raise ValueError(f"{place} does not fit in a header")
    return value


def _survives(key: str, value: Any) -> bool:
    try:
        card = fits.Card.fromstring(_image(key, value))
        return bool(card.value == value and card.keyword.upper() == key.upper())
    except (ValueError, fits.VerifyError):
        return False


def _take_continued(meta: dict[str, Any]) -> list[str]:
    """Remove the entries that astropy cannot write, and return their cards."""
    cards = []
    for key, value in list(meta.items()):
        items = value if isinstance(value, list) else [value]
        if any(_is_continued(key, item) for item in items):
            cards += [_image(key, item) for item in items]
            del meta[key]
    return cards


def _is_continued(key: str, value: Any) -> bool:
    """Tell whether this is text too long for one HIERARCH card."""
    if not isinstance(value, str) or key == "comments":
        return False
    start = _start(key)
    length = len(f"{start}'{value}'") + value.count("'")
    return start.startswith("HIERARCH ") and length > _CARD


def _start(key: str) -> str:
    return fits.Card(key, "").image.rpartition("''")[0]


def _image(key: str, value: Any) -> str:
    """Return a value's cards. astropy 6 reads a continued HIERARCH but writes none."""
    if not _is_continued(key, value):
        return fits.Card(key, value).image
    lines = [f"{_start(key)}'"]
    if len(lines[0] + "&'") > _CARD:
        raise ValueError(f"{key} leaves no room for a value")
    for character in value:
        piece = character.replace("'", "''")
        if len(f"{lines[-1]}{piece}&'") > _CARD:
            lines[-1] += "&'"
            lines.append("CONTINUE  '")
        lines[-1] += piece
    lines[-1] += "'"
    return "".join(line.ljust(_CARD) for line in lines)
