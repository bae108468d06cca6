"""VOTable."""

import io
import re

import numpy as np
from astropy.table import Column, Table
from astropy.units import UnitsWarning, UnrecognizedUnit

from qplus.io.escapes import SURROGATE
from qplus.io.quiet import quietly
from qplus.io.writers import Changes, columns

# XML 1.0 forbids these, but for the carriage return, which it reads as a newline.
_NOT_XML = rf"{SURROGATE}|[\x00-\x08\x0b-\x1f\ufeff\ufffe\uffff]"
_UNFIT_FOR_CELL = rf"{_NOT_XML}|\A[\t\n ]|[\t\n ]\Z"
_UNFIT_FOR_ATTRIBUTE = rf"{_NOT_XML}|[\t\n]"
_WIDER = {"i1": "i2", "u2": "i4", "u4": "i8", "u8": "i8", "f2": "f4"}
# The rest of what astropy keeps of a FIELD would round numbers or cut text short.
_KEPT_META = ("ucd", "utype", "xtype", "links")


def render(table: Table, changes: Changes) -> bytes:
    """Return the file's contents."""
    from astropy.io.votable import exceptions, from_table, tree  # slow to import

    file = io.BytesIO()
    # These remark on units, and on the IDs that astropy makes from names.
    with quietly(UnitsWarning, exceptions.W03, exceptions.W50):
        table = columns.flattened(table)
        columns.fit_cells(table, _UNFIT_FOR_CELL, changes)
        columns.fit_units(table, "vounit", changes)
        columns.fit_descriptions(table, _NOT_XML, changes)
        for column in columns.ordinary(table):
            _store(table, column, changes)
        columns.fit_names(table, _UNFIT_FOR_ATTRIBUTE, changes)
        names = table.colnames
        columns.rename(table, lambda name: _identifier(name, changes))

        meta = {str(key): str(value) for key, value in table.meta.items()}
        meta = changes.escaped(meta, _UNFIT_FOR_ATTRIBUTE, "the metadata")
        table.meta = {k: meta[k] for k in ("name", "description") if k in meta}
        document = from_table(table)
        for field, name in zip(document.get_first_table().fields, names, strict=True):
            field.name = name
            if field.unit is not None:
                # astropy 6 would spell it as the CDS does, but read it as a VOUnit.
                field.unit = UnrecognizedUnit(field.unit.to_string("vounit"))
        for key, value in meta.items():
            info = tree.Info(name=key, value=value)
            info.ID = None  # it could be that of a column too
            document.resources[0].infos.append(info)
        document.to_xml(file)
    return file.getvalue()


def _store(table: Table, column: Column, changes: Changes) -> None:
    """Give a column a type that VOTable has."""
    values, code = np.asarray(column), column.dtype.str[1:]
    present = values[~np.ma.getmaskarray(column)]
    if code == "u8" and (present > np.uint64(np.iinfo(np.int64).max)).any():
        values = np.array(columns.as_text(column, changes))
    else:
        values = values.astype(_WIDER.get(code, code))
    column = columns.replace(table, column, values)
    kept = {key: column.meta[key] for key in _KEPT_META if key in column.meta}
    column.meta = changes.escaped(kept, _UNFIT_FOR_ATTRIBUTE, "the metadata")


def _identifier(name: str, changes: Changes) -> str:
    """Return the XML ID of a column, which is what astropy calls it by default."""
    identifier = re.sub(r"[^\w.-]|\A(?=[\d.-])", "_", name, flags=re.ASCII)
    if identifier != name:
        changes.note(
            "keeps {}, but Table.read respells it unless use_names_over_ids=True",
            f"the name {name!r}",
        )
    return identifier
