import astropy.units as u
import h5py
import numpy as np
import pytest
from astropy.table import Table

import qplus
from qplus import QPlusError, QPlusWarning
from qplus.io.formats.hdf5.gadget import rejoined

KPC = 3.085678e21
GADGET = {
    "UnitLength_in_cm": KPC,
    "UnitMass_in_g": 1.989e43,
    "UnitVelocity_in_cm_per_s": 1e5,
}
SWIFT = {
    "Unit length in cgs (U_L)": [KPC],
    "Unit mass in cgs (U_M)": [1.989e43],
    "Unit time in cgs (U_t)": [KPC / 1e5],
}
AT_Z_3 = {"Time": 0.25, "Redshift": 3.0, "HubbleParam": 0.7}


def gizmo(h=1):
    return {
        "UnitLength_In_CGS": KPC / h,
        "UnitMass_In_CGS": 1.989e43 / h,
        "UnitVelocity_In_CGS": 1e5,
    }


def particles(kind, xyz):
    return {
        f"PartType{kind}/Coordinates": xyz,
        f"PartType{kind}/Velocities": np.ones_like(xyz, "f4"),
        f"PartType{kind}/Masses": np.full(len(xyz), 1e-10),
    }


def assert_physical(cluster, xyz, kpc=1, solar_masses=1, km_per_s=1):
    assert u.allclose(cluster.positions, xyz * kpc * u.kpc, rtol=1e-6)
    assert u.allclose(cluster.masses, solar_masses * u.Msun, rtol=1e-3)
    assert u.allclose(cluster.table["vz"].quantity, km_per_s * u.km / u.s)


@pytest.mark.parametrize(
    "header",
    [
        {"Header": {"Time": 0.002, **GADGET}},
        {"Header": {"Time": 0.002}, "Parameters": GADGET},
        {"Header": {"Time": 0.002, **gizmo()}},
        {"Header": {"Time": [0.002], "Code": b"SWIFT"}, "Units": SWIFT},
    ],
    ids=["AREPO", "GADGET-4", "GIZMO", "SWIFT"],
)
def test_stars_before_gas_in_the_files_units(header, hdf5, xyz):
    path = hdf5(header | particles(0, xyz[:20] + 1) | particles(4, xyz))
    cluster = qplus.read(path, mass_column="mass")
    assert_physical(cluster, xyz)
    assert cluster.positions.unit == u.kpc
    assert u.isclose(cluster.table.meta["time"], 1.95558 * u.Myr, rtol=1e-5)
    notes = " ".join(cluster.notes)
    for words in ("1.95558 Myr", "PartType4 (stars, 30)", "--table PartType0", "1 kpc"):
        assert words in notes
    assert len(qplus.read(path, table="PartType0")) == 20


@pytest.mark.parametrize(
    "header",
    [
        {"Header": AT_Z_3 | GADGET},
        {"Header": AT_Z_3, "Parameters": GADGET | {"ComovingIntegrationOn": 1}},
        {"Header": AT_Z_3 | gizmo() | {"ComovingIntegrationOn": 1}},
        {"Header": AT_Z_3 | gizmo(h=0.7) | {"ComovingIntegrationOn": 1}},
    ],
    ids=["GADGET-3", "GADGET-4", "GIZMO", "GIZMO with h in its units"],
)
def test_a_cosmological_run_is_made_physical(header, hdf5, xyz):
    cluster = qplus.read(hdf5(header | particles(4, xyz)), mass_column="mass")
    assert_physical(cluster, xyz, 0.25 / 0.7, 1 / 0.7, 0.5)
    assert cluster.table.meta == {"time": 0.25, "redshift": 3}


def test_swift_has_no_h_and_a_true_time(hdf5, xyz):
    header = {"Code": "SWIFT", "Time": [2.0], "Redshift": [3.0], "Scale-factor": [0.25]}
    contents = {"Header": header, "Units": SWIFT, "Cosmology": {"h": [0.7]}}
    contents |= particles(3, xyz) | particles(5, xyz[:3])
    contents["SinkParticles"] = h5py.SoftLink("/PartType3")
    cluster = qplus.read(hdf5(contents), mass_column="mass")
    assert_physical(cluster, xyz, 0.25)
    assert u.isclose(cluster.table.meta["time"], 1955.58 * u.Myr, rtol=1e-5)


def test_what_a_dataset_says_of_itself_comes_first(hdf5, xyz):
    own = {"to_cgs": 1000 * KPC, "a_scaling": 1, "h_scaling": 0}
    path = hdf5(
        {"Header": AT_Z_3 | GADGET} | particles(4, xyz), {"PartType4/Coordinates": own}
    )
    assert u.allclose(qplus.read(path).positions, xyz * 0.25 * u.Mpc)


def test_an_h_in_a_run_that_is_not_cosmological(hdf5, xyz):
    header = {"Time": 1.0, "Redshift": 0.0, "HubbleParam": 0.5, **GADGET}
    with pytest.warns(QPlusWarning, match="HubbleParam is 0.5.*--unit '2 kpc'"):
        cluster = qplus.read(hdf5({"Header": header} | particles(4, xyz)))
    assert np.array_equal(cluster.positions, xyz * u.kpc)


def test_no_units_are_assumed_and_masses_come_from_the_header(hdf5, xyz):
    header = {"Time": 1.5, "MassTable": [0, 0.25, 0, 0, 0, 0]}
    path = hdf5({"Header": header, "PartType1/Coordinates": xyz})
    cluster = qplus.read(path, mass_column="mass")
    assert np.array_equal(cluster.positions, xyz * u.one)
    assert set(cluster.masses.value) == {0.25}
    assert cluster.table.meta["time"] == 1.5
    assert "no unit" in cluster.notes[1]


def test_the_files_own_names_and_numbers_still_serve(hdf5, xyz):
    path = hdf5({"Header": {"UnitLength_in_cm": KPC / 1e4}} | particles(4, xyz))
    assert u.allclose(qplus.read(path).positions, xyz * 0.1 * u.pc)
    cluster = qplus.read(
        path,
        table="/PartType4",
        columns=["Coordinates_x", "Coordinates_z"],
        unit="pc",
        mass_column="Masses",
    )
    assert np.array_equal(cluster.positions, xyz[:, ::2] * u.pc)


def test_gas_alone_is_read_with_a_warning(hdf5, xyz):
    with pytest.warns(QPlusWarning, match=r"no stars or sinks.*\(gas\)"):
        assert len(qplus.read(hdf5(particles(0, xyz) | particles(4, xyz[:0])))) == 30


def test_stars_beside_sinks_are_a_choice(hdf5, xyz):
    contents = particles(0, xyz) | particles(4, xyz[:20]) | particles(5, xyz[20:])
    with pytest.warns(QPlusWarning, match=r"\(1 /PartType4, 2 /PartType5\).*--table"):
        assert len(qplus.read(hdf5(contents))) == 20


def test_wind_is_not_stars(hdf5, xyz):
    born = {"PartType4/GFM_StellarFormationTime": np.arange(30.0) - 4}
    cluster = qplus.read(hdf5(particles(4, xyz) | born))
    assert np.array_equal(cluster.positions.value, xyz[5:])
    assert "5 wind particles" in " ".join(cluster.notes)


def test_a_snapshot_in_several_files(hdf5, xyz):
    header = {"Header": {"NumFilesPerSnapshot": 3, "Time": 1.0, **GADGET}}
    parts = particles(0, xyz + 1), particles(4, xyz[:12]), particles(4, xyz[12:])
    paths = [hdf5(header | p, name=f"snap_007.{i}.hdf5") for i, p in enumerate(parts)]
    for path in paths:
        assert_physical(qplus.read(path, mass_column="mass"), xyz)
    with pytest.raises(QPlusError, match="--max-rows"):
        qplus.read(paths[1], max_rows=29)
    hdf5({"Header": {"Time": 2.0}}, name=paths[0].name)
    with pytest.raises(QPlusError, match=r"snap_007\.0\.hdf5 is of another time"):
        qplus.read(paths[1])
    paths[0].unlink()
    with pytest.warns(QPlusWarning, match="one of 3 files"):
        assert len(qplus.read(paths[1])) == 12


def test_a_cluster_across_the_edge_of_the_box(hdf5, xyz):
    wrapped = (xyz + np.array([50, 0, 50])) % 100
    path = hdf5({"Header": {"BoxSize": 100.0}} | particles(4, wrapped))
    with pytest.warns(QPlusWarning, match="edge of the box in x, z.*--columns"):
        cluster = qplus.read(path)
    assert np.allclose(cluster.positions.value - xyz, [50, 0, 50])
    assert np.array_equal(cluster.table["Coordinates_x"], wrapped[:, 0])


def test_field_stars_neither_hide_a_straddle_nor_make_one(rng):
    field, cluster = rng.uniform(0, 100, 30), rng.normal(0, 1, 300)
    assert np.ptp(rejoined(np.r_[cluster % 100, field], 100)[:300]) < 10
    assert rejoined(np.r_[cluster + 50, field], 100) is None
    assert all(rejoined(row, 100) is None for row in rng.uniform(0, 100, (200, 30)))


@pytest.mark.parametrize("odd", ["text", np.nan, -1, 0, [1, 2], h5py.Empty("f")])
def test_odd_attributes_are_not_units(odd, hdf5, xyz):
    names = *GADGET, *AT_Z_3, "BoxSize", "MassTable", "NumFilesPerSnapshot", "Code"
    cluster = qplus.read(
        hdf5({"Header": dict.fromkeys(names, odd)} | particles(4, xyz))
    )
    assert np.array_equal(cluster.positions, xyz * u.one)


@pytest.mark.parametrize("suffix", ["ecsv", "csv", "json", "fits", "vot"])
def test_the_members_can_be_saved(suffix, hdf5, xyz, cli, tmp_path):
    path = hdf5({"Header": {"Time": 0.002, **GADGET}} | particles(4, xyz))
    saved = tmp_path / f"members.{suffix}"
    cli("analyze", path, "--mass-column", "mass", "--save-members", saved)
    assert np.allclose(qplus.read(saved).positions.value, xyz)
    if suffix == "ecsv":
        assert Table.read(saved).meta["time"].unit == u.Myr


def test_starforge(shared):
    path = shared / "simulations/starforge_snapshot_200.hdf5"
    cluster = qplus.read(path, mass_column="mass")
    with h5py.File(path) as file:
        sinks = {name: data[()] for name, data in file["PartType5"].items()}
    assert np.array_equal(cluster.positions, sinks["Coordinates"] * u.pc)
    assert np.array_equal(cluster.masses, sinks["Masses"].astype(float) * u.Msun)
    assert u.allclose(
        cluster.table["vx"].quantity, sinks["Velocities"][:, 0] * u.m / u.s
    )
    assert u.isclose(cluster.table.meta["time"], 1.5613 * u.Myr, rtol=1e-4)
