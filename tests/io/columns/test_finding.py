import astropy.units as u
import numpy as np
import pandas as pd
import pytest
from astropy.coordinates import SkyCoord
from astropy.table import Column, Table

import qplus
from qplus import Cluster, QPlusError

RA, DEC = np.array([83.5, 83.75, 84.25]), np.array([-0.75, -0.25, 0.5])
TRUTH = np.column_stack([RA, DEC])
DECOYS = [
    "ra_error",
    "e_RAJ2000",
    "pmra",
    "pmDE",
    "dec_err",
    "ra_dec_corr",
    "rad",
    "L",
    "B",
]


def with_decoys(**columns):
    return Table({**{name: [1.0, 2.0, 4.0] for name in DECOYS}, **columns})


@pytest.mark.parametrize(
    "names",
    [
        "ra|dec",
        "RAJ2000|DEJ2000",
        "_RA.icrs|_DE.icrs",
        "RA_ICRS|DE_ICRS",
        "RAdeg|DEdeg",
        "RA (deg)|Dec (deg)",
        "ALPHA_J2000|DELTA_J2000",
        "R.A.(J2000)|Decl.(J2000)",
        "Right Ascension|Declination",
        "raMean|decMean",
        "gaia_ra|gaia_dec",
        "RA [°]|DEC [°]",
        "ra_epoch2000|dec_epoch2000",
        "RAJ2000|Dec",
    ],
)
def test_customary_names(names, degrees):
    ra, dec = names.split("|")
    for spell in (str, str.upper, str.lower):
        cluster = Cluster(with_decoys(**{spell(dec): DEC, spell(ra): RA}))
        assert degrees(cluster) == pytest.approx(TRUTH)
        assert spell(ra) in cluster.notes[0]


@pytest.mark.parametrize(
    ("names", "frame"),
    [("GLON|GLAT", "galactic"), ("l|b", "galactic"), ("RAB1950|DEB1950", "fk4")],
)
def test_other_frames(names, frame, degrees):
    seen = SkyCoord(RA, DEC, unit="deg").transform_to(frame).spherical
    table = with_decoys(
        **dict(zip(names.split("|"), (seen.lon.deg, seen.lat.deg), strict=True))
    )
    assert degrees(Cluster(table)) == pytest.approx(TRUTH)


def test_ucds_win_over_names(degrees):
    table = with_decoys(ra=RA + 1, dec=DEC + 1)
    for name, values, ucd in [
        ("err", RA / 9, "stat.error;pos.eq.ra"),
        ("one", RA, "pos.eq.ra;meta.main"),
        ("two", DEC, "pos.eq.dec;meta.main"),
    ]:
        table[name] = Column(values, meta={"ucd": ucd})
    with pytest.warns(qplus.QPlusWarning, match="could be too"):
        assert degrees(Cluster(table)) == pytest.approx(TRUTH)


def test_errors_and_motions_are_never_positions():
    table = with_decoys()[DECOYS[:6]]
    for column in table.itercols():
        column.unit = u.deg
    with pytest.raises(QPlusError, match="--columns"):
        Cluster(table)


@pytest.mark.parametrize(
    "column",
    [
        {"ra": RA / 15 * u.h},
        {"ra": RA / 15 * u.hourangle},
        {"RA (h)": RA / 15},
        {"ra_hours": RA / 15},
        {"ra": np.radians(RA) * u.rad},
        {"ra": ["05:34:00", "5:35:00.0", "05:37"]},
        {"ra": Column(["05:34:00", "05:35:00", "05:37:00"], unit="deg")},
        {"ra": ["83:30:00", "83:45:00", "84:15:00"]},
        {"ra": ["5h34m", "83.75", "84d15m00s"]},
    ],
)
@pytest.mark.parametrize("unit", [None, "deg"])
def test_units_of_right_ascension(column, unit, degrees):
    if unit and getattr(column.get("ra"), "unit", None) == u.rad:
        with pytest.warns(qplus.QPlusWarning, match="labeled rad"):
            Cluster(Table(column | {"dec": DEC}), unit=unit)
    else:
        assert degrees(
            Cluster(Table(column | {"dec": DEC}), unit=unit)
        ) == pytest.approx(TRUTH)


@pytest.mark.parametrize("names", ["x|y", "X_pc|Y_pc", "x [pc]|y [pc]", "pos_x|pos_y"])
def test_planes(names):
    table = with_decoys(**dict(zip(names.split("|"), (RA, DEC), strict=True)))
    assert np.array_equal(Cluster(table, unit="pc").positions, TRUTH * u.pc)


def test_the_unit_chooses_between_sky_and_plane():
    table = Table({"x": RA, "y": DEC, "ra": RA, "dec": DEC})
    assert Cluster(table).coords is not None
    assert Cluster(table, unit="pc").coords is None


def test_two_bare_columns_need_a_unit(read, degrees):
    text = "83.5 -0.75\n83.75 -0.25\n84.25 0.5"
    with pytest.raises(QPlusError, match="--unit deg for the sky"):
        read(text)
    assert degrees(read(text, unit="deg")) == pytest.approx(TRUTH)
    assert np.array_equal(read(text, unit="au").positions, TRUTH * u.au)
    assert read(text, unit="pix").radius.unit == u.pix
    assert read(text.replace("-0.75", "-750")).coords is None


@pytest.mark.parametrize("columns", [["a", "b"], [1, "0"], ["A", "B"], "a, b"])
def test_given_columns(columns, degrees):
    table = Table({"b": DEC, "a": RA, "ra": RA + 1, "dec": DEC})
    assert degrees(Cluster(table, columns=columns, unit="deg")) == pytest.approx(TRUTH)


@pytest.mark.parametrize("dtype", [">f8", ">f4", "f4", ">i4", "i2", "u1"])
def test_number_types_give_the_same_result(dtype, rng):
    values = np.unique(rng.integers(1, 40, (50, 2)), axis=0)
    for names in (["ra", "dec"], ["x", "y"]):
        expected = qplus.measure(Table(values.astype(float), names=names))
        assert qplus.measure(Table(values.astype(dtype), names=names)) == expected


def test_a_data_frame(degrees):
    frame = pd.DataFrame({"name": ["a", None, "c"], "RA": RA, "Dec": DEC})
    assert degrees(Cluster(frame)) == pytest.approx(TRUTH)


def test_integer_degrees_may_have_lost_a_sign():
    table = Table(rows=[(5, 35, 1.0, 0, 42, 10.0), (5, 36, 1.0, -1, 2, 10.0)])
    with pytest.warns(qplus.QPlusWarning, match="cannot tell -00 from"):
        Cluster(table)
