"""Headers that are not laid out as their rows are."""

import astropy.units as u
import pytest
from astropy.coordinates import SkyCoord

ROWS = "1.5 1 2 3\n2.5 4 5 7\n3.5 8 6 9\n"
HMS = "a 05:34:00 -00:45:00 9.5\nb 05:35:00 -00:15:00 9.5\nc 05:37:00 +00:30:00 9.5\n"
HOURS = "1 5.5666666667 -0.75 20\n2 5.5833333333 -0.25 30\n3 5.6166666667 0.5 40\n"

IN_PARSECS = {
    "commas over spaces": "# m [Msun], x [pc], y [pc], z [pc]\n" + ROWS,
    "commas over tabs": "#m,x (pc),y (pc),z (pc)\n" + ROWS.replace(" ", "\t"),
    "commas, not a comment": "m,x_pc,y_pc,z_pc\n" + ROWS,
    "spaces over commas": "# m x [pc] y [pc] z [pc]\n" + ROWS.replace(" ", ","),
    "runs of tabs": "#Mass_[Msun]\tx_[pc]\t\t\ty_[pc]\t\t\tz_[pc]\n" + ROWS.replace(" ", "\t"),
    "runs of tabs, not a comment": "m\t\tx_pc\t\ty_pc\t\tz_pc\n" + ROWS.replace(" ", "\t"),
    "trailing tabs": "#m\tx_pc\t\t\ty_pc\t\tz_pc\n" + ROWS.replace(" ", "\t").replace("\n", "\t\n"),
    "a padded title": "Run 4,,,\n# m,x_pc,y_pc,z_pc\n" + ROWS.replace(" ", ","),
    "a spreadsheet's errors": "m x_pc y_pc z_pc\n" + ROWS.replace("1.5", "#DIV/0!").replace("2.5", "#REF!"),
    "names with spaces": "#  star mass   x [pc]   y [pc]   z [pc]\n" + ROWS,
    "a lead-in": "# Columns: m x_pc y_pc z_pc\n" + ROWS,
    "commented units": "#mass x y z\n#MSun parsec parsec parsec\n" + ROWS,
    "units with spaces": "#v x y z\n#m * s**-1 parsec parsec parsec\n" + ROWS,
    "bracketed units": "% m x y z\n% [Msun] [pc] [pc] [pc]\n% ------\n" + ROWS,
    "units of some": "# id x y z\n#    pc pc pc\n" + ROWS,
}  # fmt: skip


@pytest.mark.parametrize("sample", IN_PARSECS)
def test_names_and_units_reach_their_columns(sample, read):
    positions = read(IN_PARSECS[sample]).positions
    assert positions.to_value(u.pc).tolist() == [[1, 2, 3], [4, 5, 7], [8, 6, 9]]


@pytest.mark.parametrize("remark", ["1,m,l,l,l", "m,m,l,l,l", "a,b,c,d,e"])
def test_a_comment_of_dimensions_gives_no_units(remark, catalog_in):
    table = catalog_in(f" # id,msink,x,y,z\n # {remark}\n1,2,3,4,5\n2,3,4,5,6").table
    assert table.colnames == ["id", "msink", "x", "y", "z"]
    assert all(column.unit is None for column in table.itercols())


ON_SKY = {
    "equinoxes": ("Star R.A. Decl. K\n (J2000) (J2000) (mag)\n" + HMS).replace(" ", "\t"),
    "equinoxes, spaced": "Star R.A. Decl. K\n     (J2000) (J2000) (mag)\n" + HMS,
    "bare equinoxes": "Star RA Dec K\nJ2000 J2000\n" + HMS,
    "patterns": "Star RA Dec K\n(hh:mm:ss.ss) (dd:mm:ss.s) (mag)\n" + HMS,
    "fields": "Star RA Dec K\n h m s d m s mag\n" + HMS.replace(":", " "),
    "marks": "Star RA Dec K\n(h m s) (° \u2032 \u2033) (mag)\n" + HMS.replace(":", " "),
    "three rows": "No RA Dec Sep\n(J2000) (J2000)\n(h) (deg) (arcsec)\n(1) (2) (3) (4)\n" + HOURS,
    "both in a cell": 'No,RA,Dec,Sep\n,"(h, J2000)","(deg, J2000)",\n' + HOURS.replace(" ", ","),
    "a name short": "Star name\tRA\tDec\tK\n" + HMS.replace(" ", "\t").replace("\n", "\t\n"),
    "dotted": "Source RA Dec Peak\n" + HMS.replace("00:45:00", "000.45.00.0").replace("00:15:00", "00.15.00").replace("00:30:00", "00.30.00.00"),
    "ampersands": HMS.replace(" ", " & ").replace(":", " "),
}  # fmt: skip


@pytest.mark.parametrize("sample", ON_SKY)
def test_rows_under_the_names_are_not_stars(sample, has_the_stars):
    assert has_the_stars(ON_SKY[sample]).n_dropped == 0


@pytest.mark.parametrize(
    ("cell", "equinox"),
    [
        ("(B1950)", "B1950"),
        ("(1950.0)", "B1950"),
        ("(1920)", "B1920"),
        ("B1900", "B1900"),
        ("(J1975)", "J1975"),
        ("(J2000)", None),
        ("(2016.0)", None),
        ("(J2016.0)", None),
    ],
)
def test_an_equinox_gives_the_frame(cell, equinox, read):
    cluster = read(f"Star RA Dec K\n{cell} {cell} (mag)\n{HMS}")
    frame = {"B": "fk4", "J": "fk5"}[equinox[0]] if equinox else "icrs"
    first = SkyCoord(83.5, -0.75, unit="deg", frame=frame, equinox=equinox)
    assert cluster.coords[0].separation(first.icrs) < 0.01 * u.arcsec
    assert cluster.table["K"].unit == u.mag


@pytest.mark.parametrize("mark", "|;\t")
def test_an_underlined_comment_is_the_header(mark, catalog_in):
    text = (
        "C.D.S.  -  SIMBAD4\n\nNumber of objects : 2\n\n"
        "#|identifier|coord1 (ICRS,J2000/2000)|  plx \n"
        "-|----------|------------------------|------\n"
        "1|HD 1      |05 34 00.0 -00 45 00    |2.5690\n"
        "2|HD 2      |05 35 00.0 -00 15 00    |     ~\n"
        "=============================================\n"
    )
    table = catalog_in(text.replace("|", mark)).table
    assert table.colnames[1:] == ["identifier", "coord1 (ICRS,J2000/2000)", "plx"]
    assert table["plx"].tolist() == [2.569, None]
