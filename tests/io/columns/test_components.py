import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import (
    CartesianDifferential,
    CartesianRepresentation,
    CylindricalDifferential,
    CylindricalRepresentation,
    Galactocentric,
    RadialDifferential,
    SkyCoord,
    SphericalCosLatDifferential,
    SphericalRepresentation,
    UnitSphericalRepresentation,
)
from astropy.table import MaskedColumn, QTable, Table
from numpy.testing import assert_allclose

import qplus
from qplus import Cluster, QPlusError, QPlusWarning
from qplus.cluster.in_space import in_space

KM_S = u.km / u.s
RNG = np.random.default_rng(0)
XYZ, V = RNG.normal(size=(60, 3)) * u.pc, RNG.normal(size=(60, 3)) * KM_S
PLAIN = Cluster(Table([*XYZ.T, *V.T], names=["x", "y", "z", "vx", "vy", "vz"]))


def points(center=(0, 0, 0)):
    rates = CartesianDifferential((V + [10, 230, 7] * KM_S).T)
    xyz = (XYZ + center * u.pc).to(u.kpc)
    return CartesianRepresentation(xyz.T, differentials=rates)


def assert_is_plain(cluster):
    offsets = cluster.positions - cluster.positions[0]
    assert u.allclose(offsets, XYZ - XYZ[0], atol=1e-8 * u.pc)
    assert_allclose(cluster.velocities.value, PLAIN.velocities.value, atol=1e-6)
    assert qplus.measure(cluster)["Q"] == pytest.approx(qplus.measure(PLAIN)["Q"])


@pytest.mark.parametrize(
    "data",
    [
        points(),
        points().reshape(6, 10),
        points().represent_as(CylindricalRepresentation, CylindricalDifferential),
        points().represent_as(SphericalRepresentation, SphericalCosLatDifferential),
        QTable({"star": points()}),
        QTable({"position": XYZ, "velocity": V}),
        Table({"r": XYZ, "v": V, "acceleration": V / u.Myr}),
        Table({"where": XYZ, "how_fast": V}),
        Table({"x": XYZ, "v": V}),
        Table({**dict(zip("xyz", XYZ.T, strict=True)), "vel": V, "spin": XYZ.value}),
        SkyCoord(points(), representation_type="cartesian"),
        SkyCoord(Galactocentric(points((-8122, 0, 20.8)))),
    ],
)
def test_every_form_is_read_as_plain_columns_are(data):
    assert_is_plain(Cluster(data))


@pytest.mark.parametrize("name", ["a.fits", "a.ecsv", "a.hdf5", "a.vot"])
def test_vectors_in_files(name, tmp_path):
    options = {"a.hdf5": {"path": "stars", "serialize_meta": True}}.get(name, {})
    if name == "a.hdf5":
        pytest.importorskip("h5py")
    options |= {"format": "votable"} if name == "a.vot" else {}
    table = Table({"id": range(60), "position": XYZ, "velocity": V})
    table.write(tmp_path / name, **options)
    assert_is_plain(qplus.read(tmp_path / name))
    assert len(qplus.read(tmp_path / name, where="id < 20")) == 20


def test_hdf5_arrays_named_as_the_keywords_are(tmp_path):
    with pytest.importorskip("h5py").File(tmp_path / "a.h5", "w") as file:
        for name, values in {"coords": XYZ, "velocities": V}.items():
            file[name] = values.value
            file[name].attrs["unit"] = str(values.unit)
    assert_is_plain(qplus.read(tmp_path / "a.h5"))


def test_vectors_can_be_named():
    table = Table({"a": 2 * XYZ, "b": XYZ, "c": 2 * V, "d": V})
    with pytest.raises(QPlusError, match="Choose them by name"):
        Cluster(table)
    assert_is_plain(Cluster(table, columns="b", motion_columns=["d"]))
    assert_is_plain(Cluster(table, columns=[1], velocities=V))


def test_vectors_with_masses_and_blanks():
    position = MaskedColumn(XYZ, mask=np.arange(180).reshape(60, 3) == 4)
    with pytest.warns(QPlusWarning, match="Dropped 1 row"):
        cluster = Cluster(Table({"pos": position}), masses=np.arange(1, 61))
    assert cluster.masses[:2].value.tolist() == [1, 3]


def test_the_sky_comes_before_vectors():
    sky = {"ra": 80 + XYZ.value[:, 0], "dec": XYZ.value[:, 1]}
    cluster = Cluster(Table(sky | {"pos": XYZ, "vel": V}))
    assert cluster.dimensions == 2
    assert cluster.velocities is None


@pytest.mark.parametrize("center", [(8000, 0, 0), (-8000, 0, 0), (0, 0, 0)])
def test_galactocentric_coordinates_are_in_space_when_that_is_asked_for(center):
    coords = SkyCoord(Galactocentric(points(center)))
    assert Cluster(coords).coords is not None
    assert_is_plain(Cluster(coords, unit="pc"))
    assert_is_plain(in_space(Cluster(coords)))
    expected = qplus.measure(PLAIN, dimensions=3)
    assert qplus.measure(coords, dimensions=3) == pytest.approx(expected)


def test_directions_stay_on_the_sky():
    cluster = Cluster(SkyCoord(points((100, 0, 0))))
    assert in_space(cluster) is cluster


def test_what_is_not_in_space_is_refused():
    sphere = points().without_differentials().represent_as(SphericalRepresentation)
    with pytest.raises(QPlusError, match=r"SkyCoord\(data\)"):
        Cluster(sphere.represent_as(UnitSphericalRepresentation))
    with pytest.raises(QPlusError, match="all three components"):
        Cluster(sphere.with_differentials(RadialDifferential(V[:, 0])))


def test_velocities_in_space_put_galactocentric_coordinates_there():
    coords = SkyCoord(Galactocentric(points((8000, 0, 0)).without_differentials()))
    assert_is_plain(Cluster(coords, velocities=V))


def test_the_radii_of_a_region_file_are_no_positions():
    with pytest.raises(QPlusError, match="Cannot tell which columns"):
        Cluster(Table({"R": XYZ.value[:, :2] * u.pix}))
