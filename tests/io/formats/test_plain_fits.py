import io

import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Table

from qplus.io.formats.plain_fits import plain_table


@pytest.fixture
def table(rng):
    columns = {
        k: (100 * rng.random(50)).astype(k) for k in ("f4", "f8", "i2", "i4", "i8")
    }
    return Table(columns, units={"f4": "pc", "f8": "km/s"}, meta={"EXTNAME": "STARS"})


def written(table):
    table.write(file := io.BytesIO(), format="fits")
    return file.getvalue()


def test_it_gives_what_astropy_does(table):
    ours, theirs = plain_table(written(table)), Table.read(io.BytesIO(written(table)))
    assert (ours.as_array() == theirs.as_array()).all()
    assert (ours.dtype, ours.meta) == (theirs.dtype, theirs.meta)
    assert [c.unit for c in ours.itercols()] == [c.unit for c in theirs.itercols()]


@pytest.mark.parametrize(
    "column",
    [
        np.arange(50, dtype="u2"),
        np.ma.masked_equal(np.arange(50), 3),
        np.full(50, np.nan),
        np.ones((50, 3)),
        ["star"] * 50,
    ],
    ids=["scaled", "blank", "nan", "vectors", "text"],
)
def test_any_other_column_is_left_to_astropy(column, table):
    table["odd"] = column
    assert plain_table(written(table)) is None


def test_so_is_a_remark_a_second_table_or_a_file_cut_short(table):
    hdus = fits.HDUList([fits.PrimaryHDU(), *(fits.table_to_hdu(table) for _ in "ab")])
    hdus.writeto(two := io.BytesIO())
    assert plain_table(two.getvalue()) is None
    assert plain_table(written(table)[:-2500]) is None
    table.meta["RADESYS"] = "FK4"
    assert plain_table(written(table)) is None
