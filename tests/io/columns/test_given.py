import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import CartesianDifferential, SkyCoord
from astropy.table import MaskedColumn, Table
from astropy.utils.masked import Masked
from numpy.testing import assert_allclose, assert_array_equal

from qplus import Cluster, QPlusError, QPlusWarning

KM_S, MAS_YR = u.km / u.s, u.mas / u.yr
RNG = np.random.default_rng(0)
XYZ, V = RNG.normal(size=(40, 3)) * u.pc, RNG.normal(size=(40, 3)) * KM_S
M = RNG.lognormal(size=40) * u.Msun
SKY = SkyCoord(80 * u.deg + XYZ[:, 0].value * u.deg, (60 + XYZ[:, 1].value) * u.deg)


@pytest.mark.parametrize("count", [2, 3])
def test_arrays_are_read_as_columns_are(count):
    xyz, v = XYZ[:, :count], V[:, :count]
    names = [*"xyz"[:count], *("vx", "vy", "vz")[:count], "m"]
    plain = Cluster(Table([*xyz.T, *v.T, M], names=names), mass_column="m")
    given = Cluster(xyz, masses=M, velocities=v.to(u.pc / u.Myr))
    assert_array_equal(given.positions, plain.positions)
    assert_array_equal(given.masses, plain.masses)
    assert_allclose(given.velocities, plain.velocities, atol=1e-9)


@pytest.mark.parametrize("frame", ["icrs", "galactic"])
def test_proper_motions_are_along_the_frame_of_the_positions(frame):
    motions, place = (V.value[:, :2] + 9) * MAS_YR, SKY.transform_to(frame)
    names = list(place.frame.get_representation_component_names("s"))[:2]
    rates = dict(zip(names, motions.T, strict=True))
    own = SkyCoord(place.data.lon, place.data.lat, frame=frame, **rates)
    options = {"distance": 200 * u.pc, "radial_velocity": 5 * KM_S}
    given = Cluster(place, velocities=motions, **options)
    assert_allclose(given.velocities, Cluster(own, **options).velocities, atol=1e-9)


def test_what_is_given_stands_beside_the_tables_own_columns():
    names = ["x", "y", "z", "vx", "vy", "vz", "mass"]
    table = Table([*XYZ.T, *(2 * V).T, 2 * M], names=names)
    given = Cluster(table, masses=M, velocities=CartesianDifferential(V.T))
    assert_array_equal(given.masses, M)
    assert_array_equal(given.velocities, Cluster(XYZ, velocities=V).velocities)
    assert_array_equal(given.table["mass"], 2 * M.value)
    assert len(table.columns) == 7


def test_bare_columns_are_still_found():
    table = Table(list(XYZ.value.T), names=["col1", "col2", "col3"])
    assert Cluster(table, masses=list(M)).dimensions == 3


@pytest.mark.parametrize("masked", [Masked, MaskedColumn, np.ma.array])
def test_masked_masses_are_missing(masked):
    masses = masked(M.value, mask=np.arange(40) < 3)
    assert Cluster(XYZ, masses=masses).n_without_mass == 3


def test_the_arrays_are_copied():
    v = V.copy()
    cluster = Cluster(XYZ, velocities=v)
    v *= 0
    assert cluster.velocities.std() > 0.5 * KM_S


def test_velocities_with_no_unit_are_not_silently_km_s():
    with pytest.warns(QPlusWarning, match="taking them as km/s"):
        assumed = Cluster(XYZ, velocities=V.value).velocities
    stated = Cluster(XYZ, velocities=V.value, motion_unit="m/s").velocities
    assert_allclose(assumed, 1000 * stated, atol=1e-6)


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (XYZ, {"masses": M[1:]}, "each of the 40 stars"),
        (XYZ, {"masses": 1 * u.Msun}, "each of the 40 stars"),
        (XYZ, {"masses": M.value * u.pc}, "unit of mass"),
        (XYZ, {"masses": M.value * u.mag}, "magnitude_column="),
        (XYZ, {"masses": M.value * u.ABmag}, "magnitude_column="),
        (XYZ, {"masses": "mass"}, "name them with mass_column="),
        (XYZ, {"masses": M, "mass_column": "x"}, "masses= or mass_column="),
        (XYZ, {"masses": M, "magnitude_column": 0}, "masses= or magnitude_column="),
        (XYZ, {"velocities": V, "motion_columns": "x,y,z"}, "not both"),
        (XYZ, {"velocities": ["vx", "vy", "vz"]}, "with motion_columns="),
        (XYZ, {"velocities": V.T}, r"velocities\.T"),
        (XYZ, {"velocities": V[1:]}, "same rows"),
        (XYZ, {"velocities": V[:, :2]}, "3 coordinates"),
        (XYZ, {"velocities": XYZ}, "such as km/s"),
        (XYZ, {"velocities": V.value * MAS_YR}, "on the sky"),
        (SKY, {"velocities": V}, "east and north"),
    ],
)
def test_mistakes_are_refused_at_once(data, options, words):
    with pytest.raises(QPlusError, match=words):
        Cluster(data, **options)
