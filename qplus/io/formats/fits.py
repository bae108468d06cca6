"""The tables of a FITS file."""

import io
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
from astropy.io import fits
from astropy.table import Column, MaskedColumn, Table

from qplus.core.errors import QPlusError, listed
from qplus.geometry import Mask
from qplus.io.catalog import Catalog
from qplus.io.columns.frames import declare_frame
from qplus.io.formats.plain_fits import plain_table
from qplus.io.limits import Limits
from qplus.io.times import unit_of_time

_ALL_BUT_DIGITS = bytes(code for code in range(1, 256) if not bytes([code]).isdigit())


def read_fits(data: bytes, limits: Limits) -> Iterator[Catalog]:
    """Yield each table extension."""
    if (plain := plain_table(data)) is not None:
        limits.check_rows(len(plain))
        yield Catalog(plain, title=plain.meta.get("EXTNAME", "").upper())
        return
    with fits.open(io.BytesIO(data)) as hdus:
        tables = [h for h in hdus if type(h) in (fits.BinTableHDU, fits.TableHDU)]
        if not tables:
            raise QPlusError(
                "It is a FITS image, with no table in it. Give a catalog of the stars' "
                "positions."
            )
        for hdu in tables:
            limits.check_rows(hdu.header["NAXIS2"])
            table = _table(hdu)
            _keep_time(table, hdu.header if "TIME" in hdu.header else hdus[0].header)
            yield _by_rows(table, hdu.name)


def _table(hdu: Any) -> Table:
    blanks = _fill_blanks(hdu) if type(hdu) is fits.TableHDU else {}
    table = Table.read(hdu, format="fits", unit_parse_strict="silent")
    for name, mask in blanks.items():
        table[name] = MaskedColumn(table[name], mask=mask)
    for number, name in enumerate(hdu.columns.names, start=1):
        if isinstance(table.columns.get(name), Column):
            _label(table[name], number, hdu.header)
    return table


def _keep_time(table: Table, header: fits.Header) -> None:
    """Keep a header's TIME and its unit, which may be in the comment, as [Myr]."""
    if "TIME" in header:
        table.meta["TIME"] = header["TIME"]
        remark = re.search(r"(?:[(\[]|\bin |^(?=\w+$))(\w+)", header.comments["TIME"])
        if unit := unit_of_time(remark and remark[1]) or header.get("TIMEUNIT"):
            table.meta["TIMEUNIT"] = str(unit)


def _fill_blanks(hdu: fits.TableHDU) -> dict[str, Mask]:
    """Put 0 in an ASCII table's numeric cells that hold no number, and say where."""
    blanks = {}
    for column in hdu.columns:
        if not column.format.startswith("A"):
            cells = hdu.data.view(np.ndarray)[column.name]
            stripped = np.char.strip(cells)
            blank = np.char.rstrip(stripped, _ALL_BUT_DIGITS) == b""
            blank |= stripped == str(column.null).strip().encode()
            column.null = None  # astropy fails on one that is text
            if blank.any():
                cells[blank], blanks[column.name] = b"0", blank
    return blanks


def _label(column: Column, number: int, header: fits.Header) -> None:
    # TOPCAT's keyword, and VizieR's.
    if ucd := header.get(f"TUCD{number}", header.get(f"UCD__{number}")):
        column.meta["ucd"] = ucd
    own = header.get(f"RADE{number}"), header.get(f"EQUI{number}")
    shared = header.get("RADESYS", header.get("RADECSYS")), header.get("EQUINOX")
    declare_frame(column, *(own if any(own) else shared), is_for_all=not any(own))
    if any(own) and not column.description:  # so that no other keyword overrules it
        column.description = " ".join(str(card) for card in own if card)


def _by_rows(table: Table, title: str) -> Catalog:
    """Unfold a table of one row whose cells are whole columns, as colfits has it."""
    cells: dict[str, Any] = {
        name: column[0]
        for name, column in table.columns.items()
        if len(table) == 1 and isinstance(column, Column) and np.ndim(column[0])
    }
    lengths = Counter(map(len, cells.values()))
    length, count = max(lengths.items(), key=lambda item: item[::-1], default=(0, 0))
    if count < 2:
        return Catalog(table, title=title)
    unfolded = Table(meta=table.meta)
    for name, cell in cells.items():
        if len(cell) == length:
            labels = {key: getattr(table[name], key) for key in ("unit", "description")}
            kind = MaskedColumn if np.ma.is_masked(cell) else Column
            unfolded[name] = kind(cell, meta=table[name].meta, **labels)
    note = "Each cell of the table's one row is a whole column"
    if others := [name for name in table.colnames if name not in unfolded.colnames]:
        note += f"; left out those of another length: {listed(others)}"
    return Catalog(unfolded, notes=(f"{note}.",), title=title)
