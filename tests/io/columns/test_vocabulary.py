import astropy.units as u
import numpy as np
import pytest
from astropy.table import Column, Table

from qplus import Cluster, QPlusError
from qplus.io.columns.labels import names_position


@pytest.fixture
def decoys(rng):
    return {name: rng.uniform(1, 20, 40) for name in ("X", "Y", "Z", "L", "B")}


@pytest.mark.parametrize(
    "names",
    [
        "ra_1|dec_1",
        "RA2|DE2",
        "ra_x|dec_x",
        "RA_fit|Dec_fit",
        "RAfit|DEfit",
        "RAJ2000_1|DEJ2000_1",
        "RAdeg_cat|DEdeg_cat",
        "RA_ICRS_x|DE_ICRS_x",
        "hst_ra|hst_dec",
        "t1.ra|t1.dec",
        "targetRA|targetDec",
        "ra_d|dec_d",
        "s_ra|s_dec",
        "Chandra RA (deg)|Chandra Dec (deg)",
        "ra_1|DEC",
        "R.A.|Decl.",
        "WCS_ACOOR|WCS_DCOOR",
        "world_centroid_alpha|world_centroid_delta",
        "ALPHAWIN_J2000_1|DELTAWIN_J2000_1",
    ],
)
def test_affixed_names_beat_other_columns(names, table_of, decoys, is_orion):
    table = table_of(names, **decoys)
    assert is_orion(Cluster(table))
    assert is_orion(Cluster(table, columns=names.split("|")[::-1]))
    assert all(map(names_position, names.split("|")))


@pytest.mark.parametrize(
    "names",
    [
        "ra_err|dec_err",
        "RAerr|DEerr",
        "e_RA_1|e_DE_1",
        "sigma_ra|sigma_dec",
        "pm_ra|pm_dec",
        "mu_ra_cosdec|mu_dec",
        "dRA|dDec",
        "delta_ra|delta_dec",
        "ra_offset|dec_offset",
        "ra_min|dec_min",
        "l_Jmag|b_Jmag",
        "v_x|v_y",
        "x_err|y_err",
        "radius|density",
        "ra_1|de_novo",
        "x_cm|y_cm",
    ],
)
def test_other_quantities_are_not_positions(names, table_of):
    with pytest.raises(QPlusError, match="Cannot tell which columns"):
        Cluster(table_of(names))


@pytest.mark.parametrize(
    ("names", "unit"),
    [
        ("[02]posx|[03]posy|[04]posz", u.one),
        ("X1|X2|X3", u.one),
        ("x_[pc]|y_[pc]|z_[pc]", u.pc),
        ("x [pc]|y [pc]|z [pc]", u.pc),
        ("x [cm]|y [cm]|z [cm]", u.cm),
        ("x_1|y_1|z_1", u.one),
        ("x_x|y_x|z_x", u.one),
        ("sink_x|sink_y|sink_z", u.one),
        ("x|y|z", u.one),
    ],
)
def test_positions_in_space(names, unit, rng):
    others = ["vx", "v_y [km/s]", "V3", "lx", "ly", "lz", "[11]anglx", "l_x", "b_x"]
    values = rng.normal(size=(30, 12))
    table = Table(values, names=others + names.split("|"))
    assert np.array_equal(Cluster(table).positions, values[:, 9:] * unit)


def test_two_numbered_planes_are_not_a_space(rng):
    values = rng.normal(size=(30, 2))
    table = Table(np.c_[values, values + 0.001], names=["x1", "y1", "x2", "y2"])
    assert np.array_equal(Cluster(table).positions, values)


def test_descriptions_name_columns(table_of, decoys, is_orion):
    table = table_of("a|d", **decoys)
    table["a"].description, table["d"].description = "Right ascension", "Declination"
    assert is_orion(Cluster(table))


@pytest.mark.parametrize(
    "names",
    [
        "RAh RAm RAs DE- DEd DEm DEs",
        "RAh_1 RAm_1 RAs_1 DE-_1 DEd_1 DEm_1 DEs_1",
        "ra_h ra_m ra_s dec_sign dec_d dec_m dec_s",
        "rah ram ras dec decd decm decs",
        "RA2000h RA2000m RA2000s DE2000- DE2000d DE2000m DE2000s",
        "RA col2 col3 col4 Dec col6 col7",
        "col1 col2 col3 col4 col5 col6 col7",
    ],
)
def test_split_angles_keep_their_sign(names, orion, is_orion):
    signs = Column(["-"] * len(orion))
    parts = [*orion.ra.hms, signs, *orion.dec.signed_dms[1:]]
    table = Table(parts, names=names.split())
    assert is_orion(Cluster(table))
    assert is_orion(Cluster(table, columns=range(7)))


def test_six_given_columns_bring_their_named_sign(orion, is_orion):
    parts = [*orion.ra.hms, ["-"] * len(orion), *orion.dec.signed_dms[1:]]
    table = Table(parts, names=["RAh", "RAm", "RAs", "DE-", "DEd", "DEm", "DEs"])
    assert is_orion(Cluster(table, columns=[0, 1, 2, 4, 5, 6]))
