"""The tables in FITS, VOTable, HDF5 and Parquet files."""

import io
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from astropy.io import fits
from astropy.table import MaskedColumn, Table

from qplus.core.errors import QPlusError, QPlusWarning, optional
from qplus.io.catalog import Catalog
from qplus.io.limits import Limits

CUT_SHORT = (
    "The archive cut this table short at its row limit, so stars may be missing. "
    "Fetch it again with no limit."
)


def read_fits(data: bytes, limits: Limits) -> Iterator[Catalog]:
    """Yield each table extension."""
    with fits.open(io.BytesIO(data)) as hdus:
        tables = [h for h in hdus if type(h) in (fits.BinTableHDU, fits.TableHDU)]
        if not tables:
            raise QPlusError(
                "It is a FITS image, with no table in it. Give a catalog of the stars' "
                "positions."
            )
        for hdu in tables:
            limits.check_rows(hdu.header["NAXIS2"])
            table = Table.read(hdu, format="fits", unit_parse_strict="silent")
            for number, name in enumerate(hdu.columns.names, start=1):
                # TOPCAT's keyword, and VizieR's.
                ucd = hdu.header.get(f"TUCD{number}", hdu.header.get(f"UCD__{number}"))
                if ucd and isinstance(table.columns.get(name), Table.Column):
                    table[name].meta["ucd"] = ucd
            yield Catalog(table, title=hdu.name)


def read_votable(text: str, limits: Limits) -> Iterator[Catalog]:
    """Yield each table."""
    from astropy.io import votable

    limits.check_rows(text.count("<TR>"))
    # The text is decoded already, so the declaration's encoding no longer holds.
    body = text.partition("?>")[2] if text.lstrip().startswith("<?xml") else text
    document = votable.parse(io.BytesIO(body.encode()), verify="ignore")
    if any(info.value == "OVERFLOW" for info in document.iter_info()):
        warnings.warn(CUT_SHORT, QPlusWarning, stacklevel=2)
    for element in document.iter_tables():
        yield Catalog(
            element.to_table(use_names_over_ids=True), title=element.name or ""
        )


def read_hdf5(data: bytes, limits: Limits) -> Iterator[Catalog]:
    """Yield each table, each (N, 2) or (N, 3) array, and each group of columns."""
    h5py = optional("h5py", "hdf5")
    with h5py.File(io.BytesIO(data)) as file:
        groups = [file]
        file.visititems(
            lambda _, item: (
                groups.append(item) if isinstance(item, h5py.Group) else None
            )
        )
        for group in groups:
            datasets = [
                item
                for name, item in group.items()
                if isinstance(item, h5py.Dataset)
                and item.shape
                and not name.endswith("__table_column_meta__")
            ]
            limits.check_size(sum(dataset.nbytes for dataset in datasets))
            limits.check_rows(max(map(len, datasets), default=0))
            yield from _hdf5_tables(group.name, datasets)


def _hdf5_tables(title: str, datasets: list[Any]) -> Iterator[Catalog]:
    columns: dict[int, Table] = {}
    for dataset in datasets:
        name = dataset.name.rpartition("/")[2]
        unit = dataset.attrs.get("unit", dataset.attrs.get("units"))
        if dataset.dtype.names:
            table = Table.read(dataset.parent, path=name, format="hdf5")
            yield Catalog(table, title=dataset.name)
        elif dataset.ndim == 1:
            table = columns.setdefault(len(dataset), Table())
            table[name] = Table.Column(dataset[()], unit=unit)
        elif dataset.shape[1:] in ((2,), (3,)):
            table = columns.setdefault(len(dataset), Table())
            for axis, values in zip("xyz", dataset[()].T, strict=False):
                table[f"{name}_{axis}"] = Table.Column(values, unit=unit)
    yield from (Catalog(table, title=title) for table in columns.values())


def read_parquet(data: bytes, limits: Limits) -> Iterator[Catalog]:
    """Yield the one table."""
    file = optional("pyarrow.parquet", "parquet").ParquetFile(io.BytesIO(data))
    groups = map(file.metadata.row_group, range(file.num_row_groups))
    limits.check_size(sum(group.total_byte_size for group in groups))
    limits.check_rows(file.metadata.num_rows)
    if b"table_meta_yaml" in (file.schema_arrow.metadata or {}):
        optional("pandas", "parquet")
        yield Catalog(Table.read(io.BytesIO(data), format="parquet"))
        return
    # astropy's reader suits only its own files: it fails on others' null cells.
    arrow, table = file.read(), Table()
    for name, column in zip(arrow.column_names, arrow.columns, strict=True):
        values = column.combine_chunks().to_numpy(zero_copy_only=False)
        values = values.astype(str) if values.dtype == object else values
        table[name] = MaskedColumn(values, mask=np.array(column.is_null()))
    yield Catalog(table)
