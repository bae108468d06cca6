import bz2
import datetime
import gzip
import io
import json
import lzma
import sys
import tracemalloc
import zipfile

import astropy.units as u
import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
from astropy.io import fits
from astropy.table import Table

import qplus
from qplus import QPlusError, QPlusWarning
from qplus.io import source


def zipped(data):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("stars.csv", data)
    return file.getvalue()


def as_fits(*hdus):
    file = io.BytesIO()
    fits.HDUList([fits.PrimaryHDU(np.zeros((4, 4))), *hdus]).writeto(file)
    return file.getvalue()


PACKERS = [gzip.compress, bz2.compress, lzma.compress, zipped]


@pytest.mark.parametrize("pack", PACKERS)
def test_compression(pack, catalog, read):
    packed = read(pack(catalog.read_bytes()))
    assert np.array_equal(packed.positions, qplus.read(catalog).positions)


def test_a_stream_too_long_to_keep_at_once(catalog, read, monkeypatch):
    monkeypatch.setattr(source, "_KEEP_UNMEASURED", 1000)
    monkeypatch.setattr(source, "_CHUNK", 500)
    assert len(read(gzip.compress(catalog.read_bytes()))) == len(qplus.read(catalog))


def test_standard_input(cli, catalog):
    data = gzip.compress(catalog.read_bytes())
    output = cli("analyze", "-", "--no-prune", "--format", "json", input=data)
    (record,) = json.loads(output.stdout)
    assert (record["name"], record["n_stars"]) == ("stdin", len(qplus.read(catalog)))


def test_the_name_drops_the_suffixes(catalog):
    path = catalog.with_name("ngc.2264.csv.gz")
    path.write_bytes(gzip.compress(catalog.read_bytes()))
    assert qplus.read(path).name == "ngc.2264"


def test_several_tables(read):
    notes = fits.BinTableHDU(Table({"text": ["a"]}), name="NOTES")
    first, second = (
        fits.BinTableHDU(
            Table(np.eye(n)[:, :2] + np.arange(n)[:, None], names=["ra", "dec"]),
            name=name,
        )
        for n, name in ((3, "NORTH"), (4, "SOUTH"))
    )
    assert "table 1 NORTH" in read(as_fits(notes, first)).notes[0]
    both = as_fits(notes, first, second)
    with pytest.warns(QPlusWarning, match="1 NORTH, 2 SOUTH.*--table"):
        assert len(read(both)) == 3
    assert len(read(both, table="SOUTH")) == len(read(both, table=2)) == 4
    with pytest.raises(QPlusError, match="no table 'EAST'"):
        read(both, table="EAST")


def test_a_spreadsheet_with_a_title_and_angles_taken_for_times(tmp_path, degrees):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("stars")
    for row in (
        ["Members"],
        [],
        ["RA", "Dec"],
        [datetime.time(5, 34), "-0:45:00"],
        ["5:35:00", datetime.timedelta(hours=25, minutes=30)],
    ):
        sheet.append(row)
    book.save(tmp_path / "stars.xlsx")
    found = degrees(qplus.read(tmp_path / "stars.xlsx"))
    assert found == pytest.approx(np.array([[83.5, -0.75], [83.75, 25.5]]))


def test_a_simulations_hdf5_arrays(stars, tmp_path):
    with h5py.File(tmp_path / "snapshot", "w") as file:
        file["Header/time"] = 1.0
        file["Stars/Velocities"] = stars.value[::-1]
        file["Stars/Coordinates"] = stars.value
    assert np.array_equal(qplus.read(tmp_path / "snapshot", unit="pc").positions, stars)


def test_parquet_from_pandas_with_nulls(tmp_path):
    frame = pd.DataFrame({"id": ["a", None, "c"], "ra": [1, 2, None], "dec": [1, 2, 3]})
    frame.to_parquet(tmp_path / "stars")
    with pytest.warns(QPlusWarning, match="Dropped 1 row"):
        assert qplus.read(tmp_path / "stars").table["id"].tolist() == ["a", None]


@pytest.mark.parametrize(
    ("module", "magic", "extra"),
    [("h5py", b"\x89HDF\r\n", "hdf5"), ("pyarrow.parquet", b"PAR1", "parquet")],
)
def test_a_missing_dependency_names_its_extra(module, magic, extra, read, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(QPlusError, match=rf"qplus\[{extra}\]"):
        read(magic)


TABLE = fits.BinTableHDU(Table(np.ones((500, 2)), names=["ra", "dec"]))
NOT_CATALOGS = {
    "FITS image": (as_fits(), "FITS image"),
    "PNG": (b"\x89PNG\r\n\x1a\n\0\0", "an image"),
    "empty": (b"", "empty"),
    "blank": (b" \n\n", "empty"),
    "binary": (bytes(range(256)), "binary"),
    "web page": (b"<!DOCTYPE html><p>404</p>", "web page"),
    "cut gzip": (gzip.compress(bytes(range(256)))[:-20], "damaged"),
    "cut FITS": (as_fits(TABLE)[:-5000], "cut short"),
    "cut VOTable": (b"<?xml version='1.0'?><VOTABLE><RESOURCE><TABLE>", "cut short"),
    "odd VOTable": (
        b'<VOTABLE><RESOURCE><TABLE><FIELD name="a" datatype="?"/></TABLE></RESOURCE>',
        "Unknown datatype",
    ),
}


@pytest.mark.parametrize("case", [*NOT_CATALOGS, "folder", "no such file"])
def test_what_is_not_a_catalog_gets_one_line(case, cli, tmp_path):
    path, message = tmp_path / "stars.fits", case
    if case == "folder":
        path.mkdir()
    elif case in NOT_CATALOGS:
        contents, message = NOT_CATALOGS[case]
        path.write_bytes(contents)
    (line,) = cli("analyze", path, status=1).stderr.splitlines()
    assert line.startswith(f"Error: Cannot read {path}.")
    assert message in line


def test_the_row_limit(catalog, read, cli):
    rows = len(qplus.read(catalog))
    assert len(qplus.read(catalog, max_rows=rows)) == rows
    assert (
        "--max-rows" in cli("analyze", catalog, "--max-rows", rows - 1, status=1).stderr
    )
    with pytest.raises(QPlusError, match="limit of 499"):
        read(as_fits(TABLE), max_rows=499)


def test_too_many_lines_are_refused_unparsed(read, mocker):
    parse = mocker.patch("qplus.io.formats.text.read_plain")
    with pytest.raises(QPlusError, match="--max-rows"):
        read(b"1,2\n" * 200_000, max_rows=1000)
    parse.assert_not_called()


@pytest.mark.parametrize("pack", [gzip.compress, zipped])
def test_a_small_file_that_unpacks_past_the_limit_is_not_held(pack, read):
    bomb = pack(b"1,2\n" * 20_000_000)
    tracemalloc.start()
    with pytest.raises(QPlusError, match=r"1,000,000 bytes.*--max-size"):
        read(bomb, max_size=1 * u.MB)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 20e6


def test_a_warning_turned_into_an_error_is_not_taken_for_damage(read):
    with pytest.raises(QPlusWarning, match="more than 2 cells"):
        read("ra,dec\n1,2\n3,4\n5,6,7")


def test_a_path_that_the_system_refuses(tmp_path):
    with pytest.raises(QPlusError, match=r"too long\. Check the path"):
        qplus.read(tmp_path / ("x" * 5000))


def test_a_file_that_does_not_fit_in_memory(catalog, mocker):
    mocker.patch("qplus.io.files.load", side_effect=MemoryError)
    with pytest.raises(QPlusError, match="does not fit in memory"):
        qplus.read(catalog)
