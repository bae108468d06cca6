import io

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.table import MaskedColumn, Table

import qplus

KM_S = u.km / u.s


@pytest.fixture(scope="module")
def gaia(moving):
    rng = np.random.default_rng(1)
    offsets = moving.sphere(rng, 40)
    return moving.observed(offsets, rng.normal(size=(40, 3)), center=(0, 60))


@pytest.fixture(scope="module")
def expected(gaia):
    return qplus.Cluster(gaia).velocities.value


def coords_of(gaia):
    return SkyCoord(
        gaia["ra"],
        gaia["dec"],
        distance=gaia["parallax"].quantity.to(u.pc, u.parallax()),
        pm_ra_cosdec=gaia["pmra"].quantity,
        pm_dec=gaia["pmdec"].quantity,
        radial_velocity=gaia["radial_velocity"].quantity,
    )


def with_motions(gaia, **columns):
    stars = gaia["ra", "dec", "parallax", "radial_velocity"]
    stars.update(columns)
    return stars


def same(cluster, expected, atol=1e-6):
    return np.allclose(cluster.velocities.value, expected, rtol=0, atol=atol)


@pytest.mark.parametrize(
    "names",
    [
        ("pmRA", "pmDE"),
        ("pm_ra_cosdec", "pm_dec"),
        ("pmRA*", "pmDec"),
        ("pmRAcosDE", "pmDE"),
        ("mu_alpha_star", "mu_delta"),
        ("gaia_pmra", "gaia_pmdec"),
        ("PMRA_2", "PMDEC_2"),
        ("pmRA (mas/yr)", "pmDE (mas/yr)"),
        ("pmra_masyr", "pmdec_masyr"),
    ],
)
def test_names(names, gaia, expected):
    columns = dict(zip(names, (gaia["pmra"].value, gaia["pmdec"].value), strict=True))
    stars = with_motions(gaia, pmra_pmdec_corr=np.ones(40), **columns)
    assert same(qplus.Cluster(stars), expected)


def test_units_and_roles_in_descriptions(gaia, expected):
    stars = with_motions(gaia, A=gaia["pmra"].value / 1e3, C=gaia["pmdec"].value / 1e3)
    stars["A"].description = "Proper motion in RA*cos(Dec) (arcsec/yr)"
    stars["C"].description = "Proper motion in declination [arcsec yr-1]"
    assert same(qplus.Cluster(stars), expected)


def test_roles_in_ucds(gaia, expected):
    stars = with_motions(
        gaia, A=gaia["pmra"], C=gaia["pmdec"], s1=[1] * 40, s2=[1] * 40
    )
    for name, error, ucd in (("A", "s1", "ra"), ("C", "s2", "dec")):
        stars[name].meta["ucd"] = f"pos.pm;pos.eq.{ucd}"
        stars[error].meta["ucd"] = f"stat.error;pos.pm;pos.eq.{ucd}"
    cluster = qplus.Cluster(stars, cos_dec=True)
    assert same(cluster, expected)
    assert np.allclose(cluster.velocity_errors.value, 0.474, rtol=0.1)


def test_without_the_cosine(gaia, expected):
    rate = gaia["pmra"].quantity / np.cos(gaia["dec"].quantity)
    stars = with_motions(gaia, pm_ra=rate, pm_dec=gaia["pmdec"])
    assert same(qplus.Cluster(stars, cos_dec=False), expected)
    with pytest.warns(qplus.QPlusWarning, match="pm_ra is taken to include the cos"):
        assert not same(qplus.Cluster(stars), expected, atol=0.1)
    stars["pm_ra"].description = "Proper motion in RA, not multiplied by cos(Dec)"
    assert same(qplus.Cluster(stars), expected)
    of_time = rate.value / 15e3 * u.s / u.yr
    stars = with_motions(gaia, pmRA=of_time, pmDE=gaia["pmdec"])
    assert same(qplus.Cluster(stars), expected)


def test_a_stated_cosine_wins_over_a_doubtful_one(gaia, expected):
    rate = gaia["pmra"].quantity / np.cos(gaia["dec"].quantity)
    stars = with_motions(gaia, pm_ra=rate, pm_ra_cosdec=gaia["pmra"])
    stars["pm_dec"] = gaia["pmdec"]
    assert same(qplus.Cluster(stars), expected)


@pytest.mark.parametrize("positions", ["equatorial", "galactic"])
@pytest.mark.parametrize("motions", ["equatorial", "galactic"])
def test_frames_mix(positions, motions, gaia, expected):
    stars, sky = gaia.copy(), coords_of(gaia).galactic
    if positions == "galactic":
        del stars["ra", "dec"]
        stars["GLON"], stars["GLAT"] = sky.l.deg, sky.b.deg
    if motions == "galactic":
        del stars["pmra", "pmdec"]
        stars["pm_l_cosb"], stars["pm_b"] = sky.pm_l_cosb, sky.pm_b
    assert same(qplus.Cluster(stars), expected)


@pytest.mark.parametrize("frame", ["icrs", "galactic", "fk5", "galactocentric"])
def test_a_skycoord(frame, gaia, expected):
    assert same(qplus.Cluster(coords_of(gaia).transform_to(frame)), expected)


def test_a_skycoord_with_parts_missing(gaia, expected):
    rate = gaia["pmra"].quantity / np.cos(gaia["dec"].quantity)
    rate[0] = np.nan
    places = {"ra": gaia["ra"].quantity, "dec": gaia["dec"].quantity}
    sky = SkyCoord(
        **places, pm_ra=rate, pm_dec=gaia["pmdec"], differential_type="unitspherical"
    )
    cluster = qplus.Cluster(Table([sky, gaia["parallax"], gaia["radial_velocity"]]))
    assert np.isnan(cluster.velocities[0]).all()
    assert np.allclose(cluster.velocities.value[1:], expected[1:], atol=0.1)
    no_motions = SkyCoord(**places, radial_velocity=gaia["radial_velocity"].quantity)
    assert qplus.Cluster(no_motions).velocities is None


def test_named_columns_with_errors_and_a_unit(gaia, expected):
    a, b = gaia["pmra"].value / 1e3, gaia["pmdec"].value / 1e3
    stars = with_motions(gaia, p=a, q=b, r=[1e-3] * 40, s=[1e-3] * 40)
    assert qplus.Cluster(stars).velocities is None
    options = {"motion_columns": "p,q,r,s", "cos_dec": True}
    cluster = qplus.Cluster(stars, motion_unit="arcsec/yr", **options)
    assert same(cluster, expected)
    speeds = 4.74047 / gaia["parallax"].value[:, None]
    assert np.allclose(cluster.velocity_errors.value, speeds, rtol=1e-4)
    with pytest.warns(qplus.QPlusWarning, match="no unit, and in mas/yr"):
        assert qplus.Cluster(stars, **options).velocities is not None


def test_blanks_and_placeholders_are_counted(gaia):
    stars = gaia.copy()
    stars["pmra"] = MaskedColumn(stars["pmra"], mask=np.arange(40) == 0)
    stars["pmdec"][1], stars["pmdec"][2], stars["pmra"][3] = np.nan, -999, 1e20
    stars["pmra"][4] = stars["pmdec"][4] = 0
    cluster = qplus.Cluster(stars)
    assert np.isnan(cluster.velocities.value).sum(axis=1).tolist() == [2] * 5 + [0] * 35
    assert "5 stars with none, left out of their measures (3 held" in cluster.notes[1]


def test_radial_velocities_with_placeholders_and_wild_values(gaia):
    stars = gaia.copy()
    stars["radial_velocity"][:30] = [0, -999, 99.99, np.nan, 1e5, -9.99] * 5
    stars["radial_velocity"][30:32] = 300, -150
    stars["RV_LSR"] = np.full(40, 3.0)
    record = qplus.analyze(stars, measures="expansion", estimators=()).to_dict()
    assert record["radial_velocity"] == pytest.approx(25, abs=1.5)


@pytest.mark.parametrize(
    ("name", "unit", "is_speed"),
    [
        *((name, None, False) for name in ("V-R", "(V-R)0", "v_r", "R_V", "Rv")),
        *((name, None, True) for name in ("RV", "gaia_rv", "v_rad", "Vr (km/s)")),
        ("Rv", KM_S, True),
    ],
)
def test_a_color_or_an_extinction_law_is_no_radial_velocity(name, unit, is_speed, gaia):
    stars = gaia.copy()
    stars.rename_column("radial_velocity", name)
    stars[name].unit, stars[name].description = unit, None
    cluster = qplus.Cluster(stars)
    assert cluster.velocities is not None
    assert cluster.notes[-1].startswith("Radial velocity") == is_speed


@pytest.mark.parametrize(
    ("name", "factor", "reason"),
    [
        ("rv", 1000, "column rv has no unit, and is too large to be in km/s"),
        ("vlsr", 1, "column vlsr is not heliocentric"),
        ("Rv", 1, "column Rv has no unit, and may be a color"),
        ("RV", np.nan, "column RV holds only blanks"),
    ],
)
def test_a_radial_velocity_of_no_use_is_named(name, factor, reason, gaia):
    stars = gaia["ra", "dec", "parallax", "pmra", "pmdec"]
    stars[name] = factor * gaia["radial_velocity"].value
    cluster = qplus.Cluster(stars)
    assert cluster.velocities is not None
    assert reason in cluster.notes[-1]


def test_a_skycoord_overrules_the_options_aloud(gaia, expected):
    with pytest.warns(qplus.QPlusWarning, match="cos_dec is not used"):
        assert same(qplus.Cluster(coords_of(gaia), cos_dec=False), expected)


def test_text_among_the_motions_is_counted(gaia):
    stars = gaia.copy()
    stars["pmra"] = ["1.2.3", *map(str, gaia["pmra"][1:])]
    cluster = qplus.Cluster(stars)
    assert cluster.velocities is not None
    assert "(1 held text that is not a number)" in cluster.notes[1]


@pytest.mark.parametrize(
    ("header", "columns", "order"),
    [
        ("x,y,z,vx[m/s],vy[m/s],vz[m/s]", None, [0, 1, 2]),
        ("x,y,z,v_x (m/s),v_y (m/s),v_z (m/s)", "x,z", [0, 2]),
        ("X1,X2,X3,V1 [m/s],V2 [m/s],V3 [m/s]", None, [0, 1, 2]),
        ("X,Y,Z,U [m/s],V [m/s],W [m/s]", "Y,X", [1, 0]),
    ],
)
def test_velocities_follow_the_position_columns(header, columns, order, rng):
    cells = rng.normal(size=(30, 6)) * 1000
    text = "\n".join([header, *(",".join(map(str, row)) for row in cells)])
    found = qplus.read(io.StringIO(text), columns=columns, unit="pc").velocities
    assert np.allclose(
        np.diff(found.value, axis=0), np.diff(cells[:, 3:].T)[order].T / 1e3
    )


def test_bare_velocities_are_taken_as_km_s_with_a_warning(rng):
    stars = Table(rng.normal(size=(30, 4)), names=["x", "y", "vx", "vy"])
    with pytest.warns(qplus.QPlusWarning, match="taking them as km/s"):
        assert qplus.Cluster(stars).velocities.unit == KM_S


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"pmra": np.ones(40)}, "do not match the positions"),
        ({"vx": np.ones(40), "vy": np.ones(40)}, "do not match the positions"),
        ({name: np.ones(40) * KM_S for name in "UVW"}, "need positions in x, y"),
        ({"pmra": ["fast"] * 40, "pmdec": ["slow"] * 40}, "No star has a motion"),
        ({"pmra": np.zeros(40), "pmdec": np.zeros(40)}, "No star has a motion"),
        ({"pmra": np.ones(40) * u.kg, "pmdec": np.ones(40) * u.kg}, "is in kg"),
        ({"pmra": np.ones((40, 2)), "pmdec": np.ones((40, 2))}, "needs motions"),
    ],
)
def test_unusable_motions_matter_only_to_their_measures(columns, message, gaia):
    stars = with_motions(gaia, **columns)
    plain, odd = (qplus.analyze(s, estimators=()) for s in (with_motions(gaia), stars))
    assert (str(odd), odd.to_dict()) == (str(plain), plain.to_dict())
    with pytest.raises(qplus.QPlusError, match=message):
        qplus.measure(stars, "expansion")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"radial_velocity": 27.4}, "one speed with its unit"),
        ({"radial_velocity": "3pc"}, "one speed with its unit"),
        ({"motion_unit": "pc"}, "not a unit of motion"),
        ({"cos_dec": "no"}, "True or False"),
        ({"motion_columns": "pmra"}, "need 2 different columns"),
        ({"motion_columns": "pmra,pmde"}, "Did you mean 'pmdec'"),
    ],
)
def test_bad_options(options, message, gaia):
    with pytest.raises(qplus.QPlusError, match=message):
        qplus.measure(qplus.Cluster(gaia, **options), "expansion")
