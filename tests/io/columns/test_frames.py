import astropy.units as u
import pytest
from astropy.coordinates import FK4, FK5, BarycentricMeanEcliptic

from qplus import Cluster, QPlusError

ECLIPTIC = "barycentricmeanecliptic"


@pytest.mark.parametrize(
    ("names", "frame"),
    [
        ("RA1900|DE1900", FK4(equinox="B1900")),
        ("RAB1875|DEB1875", FK4(equinox="B1875")),
        ("_RA.1855|_DE.1855", FK4(equinox="B1855")),
        ("RA (1950.0)|Dec (1950.0)", "fk4"),
        ("RA1975|DE1975", FK4(equinox="B1975")),
        ("RA50|DEC50", "fk4"),
        ("ra_50|dec_50", "icrs"),
        ("ra_fk4|dec_fk4", "fk4"),
        ("RA1950_2|DE1950_2", "fk4"),
        ("RAJ1975|DEJ1975", FK5(equinox="J1975")),
        ("ra_ngc1893|dec_ngc1893", "icrs"),
        ("RA2016|DE2016", "icrs"),
        ("RAJ2015.5|DEJ2015.5", "icrs"),
        ("ra_icrs_ep1950|de_icrs_ep1950", "icrs"),
        ("ecl_lon|ecl_lat", ECLIPTIC),
        ("ELON|ELAT", ECLIPTIC),
        ("Ecliptic Longitude|Ecliptic Latitude", ECLIPTIC),
        ("lambda_ecl|beta_ecl", ECLIPTIC),
        ("lambda|beta", ECLIPTIC),
        ("elon_B1950|elat_B1950", BarycentricMeanEcliptic(equinox="B1950")),
        ("SGL|SGB", "supergalactic"),
        ("_SGLON|_SGLAT", "supergalactic"),
        ("gal_lon|gal_lat", "galactic"),
        ("GLON_peak_2|GLAT_peak_2", "galactic"),
        ("l_1|b_1", "galactic"),
        ("lgal|bgal", "galactic"),
    ],
)
def test_frames_in_names(names, frame, table_of, is_orion):
    table = table_of(names, frame)
    assert is_orion(Cluster(table))
    assert is_orion(Cluster(table, columns=[0, 1]))


@pytest.mark.parametrize(
    ("description", "frame"),
    [
        ("Right ascension (B1950)", "fk4"),
        ("Right Ascension (1950)", "fk4"),
        ("Right ascension, equinox 1925", FK4(equinox="B1925")),
        ("Right ascension (epoch 1900)", FK4(equinox="B1900")),
        ("Right ascension (FK4) at epoch 1983.5", "fk4"),
        ("Right ascension (B1950) at Ep=J2000", "fk4"),
        ("Right ascension (FK5, Equinox=J2010)", FK5(equinox="J2010")),
        ("Right ascension at epoch 1950, equinox J2000", "icrs"),
        ("Right ascension (J2000), precessed from B1950", "icrs"),
        ("Right ascension (ICRS), from the B1950 position", "icrs"),
        ("Right ascension, precessed from B1950 to J2000", "icrs"),
        ("Right ascension (B1950) converted to J2000", "icrs"),
        ("Right ascension, converted from FK4 B1950", "icrs"),
        ("Right ascension, precessed from J2000 to B1950", "fk4"),
        ("Right ascension (B1950), not precessed to J2000", "fk4"),
        ("Right ascension (J2000), from plates of 1950 to 1975", "icrs"),
        ("Right ascension (J2015.5)", "icrs"),
        ("Right ascension (ICRS, Epoch=J1991.25)", "icrs"),
        ("Right ascension from Herbig (1962)", "icrs"),
        ("Right ascension from Haro (1950)", "icrs"),
        ("Right ascension of a member of NGC 1900", "icrs"),
        ("Right ascension (Ep=1965.0)", "icrs"),
    ],
)
def test_frames_in_descriptions(description, frame, table_of, is_orion):
    table = table_of("RAdeg|DEdeg", frame)
    table["RAdeg"].description = description
    assert is_orion(Cluster(table))


def test_a_name_outweighs_a_description(table_of, is_orion):
    table = table_of("_RAJ2000|_DEJ2000")
    table["_RAJ2000"].description = "Computed from the B1950 position"
    assert is_orion(Cluster(table))


@pytest.mark.parametrize(
    ("unit", "frame"), [("(J2000)", "icrs"), ("J2000.0", "icrs"), ("B1950", "fk4")]
)
def test_an_equinox_in_place_of_a_unit(unit, frame, table_of, is_orion):
    table = table_of("R.A.|Decl.", frame)
    for column in table.itercols():
        column.unit = u.Unit(unit, parse_strict="silent")
    assert is_orion(Cluster(table))


@pytest.mark.parametrize(
    ("names", "meta", "frame"),
    [
        ("RA|DE", {"frame": "fk4"}, "fk4"),
        ("RA|DE", {"frame": "fk4", "equinox": "B1900"}, FK4(equinox="B1900")),
        ("RA|DE", {"frame": "fk5", "equinox": "J1975"}, FK5(equinox="J1975")),
        ("RA|DE", {"frame": "fk5", "equinox": "J2000"}, "icrs"),
        ("RA|DE", {"frame": "icrs", "equinox": "J2000"}, "icrs"),
        ("RA|DE", {"frame": "galactic", "equinox": "J2000"}, "galactic"),
        ("lon|lat", {"frame": ECLIPTIC}, ECLIPTIC),
        ("one|two", {"frame": ECLIPTIC}, ECLIPTIC),
        ("GLON|GLAT", {"frame": "fk5", "equinox": "J2000"}, "galactic"),
    ],
)
def test_frames_that_a_format_declares(names, meta, frame, table_of, is_orion):
    table = table_of(names, frame)
    for column in table.itercols():
        column.meta.update(meta)
    assert is_orion(Cluster(table, columns=[0, 1], unit="deg"))
    assert names == "one|two" or is_orion(Cluster(table))


def test_an_unknown_frame_is_refused(table_of):
    table = table_of("ra|dec")
    table["ra"].meta["frame"] = "martian"
    with pytest.raises(QPlusError, match="'martian'"):
        Cluster(table)


def test_only_a_right_ascension_is_in_hours(read):
    cluster = read("elon,elat\n12:00:00,-05:00:00\n13:00:00,-05:00:00")
    assert cluster.max_separation.value == pytest.approx(1, rel=0.01)


def test_an_unnamed_frame_is_not_called_icrs(table_of):
    cluster = Cluster(table_of("lon|lat"))
    assert cluster.coords is None
    assert u.isclose(cluster.radius, Cluster(table_of("ra|dec")).radius)


def test_an_unnamed_frame_that_is_chosen_is_taken_as_icrs(table_of, is_orion):
    cluster = Cluster(table_of("lon|lat"), columns="lon,lat", unit="deg")
    assert is_orion(cluster)
    assert "taken as RA and Dec" in cluster.notes[0]


def test_unknown_names_that_are_chosen_are_taken_as_icrs(table_of):
    cluster = Cluster(table_of("lam|bet"), columns="lam,bet", unit="deg")
    assert "taken as RA and Dec in ICRS" in cluster.notes[0]
