"""Random catalogs, written in each format and spelling, then read back."""

import tempfile
import warnings
from pathlib import Path

import astropy.units as u
import numpy as np
import openpyxl
import pytest
from astropy.coordinates import Angle
from astropy.table import MaskedColumn, Table
from hypothesis import given, settings
from hypothesis import strategies as st

from qplus import QPlusWarning
from qplus.io.cells import read_cells
from qplus.io.formats.text import plain


@st.composite
def catalogs(draw):
    """Whole arcseconds near a center, often RA = 0 or the equator, and a few gaps."""
    ra = draw(st.sampled_from([0, 83, 359]) | st.integers(0, 359))
    dec = draw(st.sampled_from([0, -1]) | st.integers(-85, 85))
    offset = st.integers(-7000, 7000)
    offsets = draw(
        st.lists(st.tuples(offset, offset), min_size=8, max_size=25, unique=True)
    )
    stars = np.array(offsets) / 3600 + [ra, dec]
    stars[:, 0] %= 360
    gaps = draw(st.sets(st.integers(0, len(stars) - 1), max_size=2))
    return stars, np.isin(np.arange(len(stars)), list(gaps))


def check(read, degrees, contents, stars, gaps):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", QPlusWarning)
        cluster = read(contents)
    assert (cluster.n_stars, cluster.n_dropped) == (np.sum(~gaps), np.sum(gaps))
    errors = (degrees(cluster) - stars[~gaps] + 180) % 360 - 180
    assert np.abs(errors).max() < 1e-5


def write_xlsx(table, path):
    book = openpyxl.Workbook()
    for row in [
        table.colnames,
        *zip(*(c.tolist() for c in table.itercols()), strict=True),
    ]:
        book.active.append(row)
    book.save(path)


def write_regions(table, path):
    shapes = [
        "polygon(1,1,2,2,3,1)"
        if ra is np.ma.masked
        else f'circle({ra:.9f},{dec:.9f},3")'
        for ra, dec in table.iterrows("ra", "dec")
    ]
    path.write_text("\n".join(["icrs", *shapes]))


def by_astropy(format, **options):
    return lambda table, path: table.write(path, format=format, **options)


TEXT = "ecsv csv tab basic commented_header ipac mrt rst fixed_width"
WRITERS = {
    **{name: by_astropy(f"ascii.{name}") for name in TEXT.split()},
    **{name: by_astropy(name) for name in ("fits", "votable", "parquet")},
    "binary votable": by_astropy("votable", tabledata_format="binary2"),
    "hdf5": by_astropy("hdf5", path="a/stars", serialize_meta=True),
    "json": lambda table, path: table.to_pandas().to_json(path, orient="records"),
    "xlsx": write_xlsx,
    "ds9": write_regions,
}


@pytest.mark.parametrize("format", WRITERS)
@settings(max_examples=8)
@given(catalogs())
def test_formats(format, read, degrees, catalog):
    stars, gaps = catalog
    table = Table({"name": [f"HD {i}" for i in range(len(stars))]})
    table["ra"] = MaskedColumn(stars[:, 0], mask=gaps, unit=u.deg)
    table["dec"] = MaskedColumn(stars[:, 1], unit=u.deg)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the writers' own
        WRITERS[format](table, Path(folder, "stars"))
        contents = Path(folder, "stars").read_bytes()
    check(read, degrees, contents, stars, gaps)


def sexagesimal(separators):
    def spell(ra, dec):
        options = {"precision": 4, "pad": True}
        return [
            Angle(ra, u.deg).to_string(u.hourangle, sep=separators[0], **options),
            Angle(dec, u.deg).to_string(sep=separators[1], alwayssign=True, **options),
        ]

    return spell


SPELLINGS = {
    "degrees": (["RA", "Dec"], lambda ra, dec: [f"{ra:.7f}", f"{dec:.7f}"]),
    "exponents": (["RAdeg", "DEdeg"], lambda ra, dec: [f"{ra:.9E}", f"{dec:+.9e}"]),
    "hours": (["ra[h]", "dec"], lambda ra, dec: [f"{ra / 15:.8f}", f"{dec:.7f}"]),
    "colons": (["ra", "dec"], sexagesimal("::")),
    "spaces": (["RAJ2000", "DEJ2000"], sexagesimal("  ")),
    "letters": (["ra", "dec"], sexagesimal(["hms", "dms"])),
    "split": (
        ["RAh", "RAm", "RAs", "DEd", "DEm", "DEs"],
        lambda ra, dec: " ".join(sexagesimal("  ")(ra, dec)).split(),
    ),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
@settings(max_examples=40)
@given(
    catalogs(),
    st.sampled_from([",", ";", "\t", "|", " ", "  ", " , "]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["\n", "\r\n"]),
    st.sampled_from(["", "# note\n", "Members of Orion\n\n"]),
    st.sampled_from(["NaN", "---", "--"]),
    st.booleans(),
)
def test_spellings(
    spelling, read, degrees, catalog, mark, encoding, end, title, blank, comma
):
    names, spell = SPELLINGS[spelling]
    stars, gaps = catalog
    rows = [["id", *names]]
    for number, (star, is_gap) in enumerate(zip(stars, gaps, strict=True)):
        cells = [blank] * len(names) if is_gap else spell(*star)
        if comma and "," not in mark:
            cells = [cell.replace(".", ",") for cell in cells]
        rows.append([f"s{number}", *cells])
    text = title + "\n".join(mark.join(row) for row in rows)
    check(read, degrees, text.replace("\n", end).encode(encoding), stars, gaps)


CELLS = st.sampled_from(
    [
        "1",
        "-0",
        "-00",
        "2.5",
        "1e3",
        "",
        "nan",
        "--",
        "x",
        " 7 ",
        '"a b"',
        "007",
        "\u22121",
        "\u03c1",
        "# c",
        "a#",
        "1,5",
    ]
)


@settings(max_examples=150)
@given(
    st.lists(st.lists(CELLS, min_size=1, max_size=3), max_size=5),
    st.sampled_from(",;\t "),
)
def test_the_fast_path_agrees_with_cell_by_cell(rows, mark):
    lines = [["x", "y", "z"], *[["1", "2", "3"]] * 6, *rows]
    text = "\n".join(mark.join(cells) for cells in lines)

    def cells():
        with warnings.catch_warnings(action="ignore"):
            catalog = plain.read_plain(text)
        return [str(read_cells(column)) for column in catalog.table.itercols()], [
            *catalog.lines
        ]

    fast = cells()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(plain, "read_fast", lambda *_: None)
        assert cells() == fast


def test_a_clean_file_takes_the_fast_path(catalog, mocker):
    slow = mocker.spy(plain, "table_from_rows")
    assert len(plain.read_plain(catalog.read_text()).table) > 100
    slow.assert_not_called()
