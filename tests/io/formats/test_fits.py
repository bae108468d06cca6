import io

import astropy.units as u
import numpy as np
import pytest
from astropy.io import fits

from qplus import QPlusError, QPlusWarning
from qplus.io.files import read_catalog
from qplus.io.limits import Limits

RA, DEC = [83.1, 83.2, 83.4], [-5.1, -5.4, -5.2]


def saved(columns, kind=fits.BinTableHDU, **cards):
    hdu, file = kind.from_columns(columns), io.BytesIO()
    hdu.header.update(cards)
    hdu.writeto(file)
    return file.getvalue()


def test_a_row_whose_cells_are_columns(read, degrees):
    columns = [
        fits.Column("ra", "3D", "deg", array=[RA]),
        fits.Column("dec", "PD()", "deg", array=[DEC]),
        fits.Column("id", "6A", dim="(2,3)", array=[["a", "bb", "c"]]),
        fits.Column("n", "3J", null=-1, array=[[1, -1, 3]]),
        fits.Column("exposure", "E", array=[30]),
    ]
    data = saved(columns, TUCD1="pos.eq.ra")
    cluster = read(data)
    assert np.allclose(degrees(cluster), np.c_[RA, DEC])
    assert cluster.table["id"].tolist() == ["a", "bb", "c"]
    assert cluster.table["n"].tolist() == [1, None, 3]
    assert cluster.table["ra"].unit == u.deg
    assert cluster.table["ra"].meta["ucd"] == "pos.eq.ra"
    assert "another length: exposure" in cluster.notes[0]
    with pytest.raises(QPlusError, match="--max-rows"):
        read(data, max_rows=2)


@pytest.mark.parametrize("blank", [b"  ---", b"     ", b"*****", b"INDEF", b"  -99"])
def test_blanks_in_an_ascii_table(blank, read):
    columns = [
        fits.Column("ra", "F5.2", array=[83.1, 77.77, 83.4]),
        fits.Column("dec", "F5.2", array=DEC),
        fits.Column("n", "I5", array=[77777, 0, 3]),
    ]
    data = saved(columns, fits.TableHDU, TNULL1="-99", TNULL3="-99")
    with pytest.warns(QPlusWarning, match="Dropped 1 row"):
        cluster = read(data.replace(b"77.77", blank).replace(b"77777", blank))
    assert cluster.membership["n"].tolist() == [None, 0, 3]


FK4 = {"frame": "fk4", "equinox": "B1950"}


@pytest.mark.parametrize(
    ("name", "cards", "meta"),
    [
        ("RA", {"RADESYS": "FK4"}, {"frame": "fk4"}),
        ("RA", {"RADESYS": "FK4-NO-E"}, {"frame": "fk4noeterms"}),
        ("RA", {"RADESYS": "FK4", "EQUINOX": 2000}, FK4 | {"equinox": "B2000"}),
        ("RA", {"EQUINOX": 1950.0}, FK4),
        ("RA", {"RADECSYS": "FK4", "EQUINOX": "B1900"}, FK4 | {"equinox": "B1900"}),
        (
            "RA",
            {"RADESYS": "FK5", "EQUINOX": 1975},
            {"frame": "fk5", "equinox": "J1975"},
        ),
        ("RA", {"RADESYS": "ICRS", "RADE1": "FK4", "EQUI1": 1950}, FK4),
        ("RA", {"RADESYS": "ICRS", "EQUINOX": 1950}, {}),
        ("RA", {"EQUINOX": 2000.0}, {}),
        ("RA", {"EQUINOX": 0}, {}),
        ("RAJ2000", {"EQUINOX": 1950.0}, {}),
    ],
)
def test_the_frame_in_the_header(name, cards, meta):
    data = saved([fits.Column(name, "D", array=RA)], **cards)
    assert read_catalog(io.BytesIO(data), Limits.checked()).table[name].meta == meta
