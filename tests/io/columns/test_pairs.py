import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table

import qplus
from qplus import Cluster
from qplus.io.columns.finding import has_positions


def sexagesimal(coords, sep=" ", precision=4):
    return coords.to_string("hmsdms", sep=sep, precision=precision)


def designations(coords, prefix, *, points=True):
    names = (text.replace(" ", "") for text in sexagesimal(coords, "", 2))
    return [prefix + (name if points else name.replace(".", "")) for name in names]


def test_simbad(orion, is_orion, rng):
    columns = {
        "coord1 (ICRS,J2000/2000)": sexagesimal(orion),
        "coord2 (FK5,J2000/2000)": sexagesimal(orion.fk5),
        "coord3 (FK4,B1950/1950)": sexagesimal(orion.fk4),
        "coord4 (Gal,J2000/2000)": orion.galactic.to_string(precision=7),
    }
    others = {"dist(asec)": rng.uniform(400, 500, 40), "plx": np.full(40, 2.5)}
    table = Table(others | columns)
    assert "coord1" in Cluster(table).notes[0]
    assert u.isclose(Cluster(table).distance, 400 * u.pc)
    for name in columns:
        assert is_orion(Cluster(table, columns=name))
        alone = Cluster(table["dist(asec)", name])
        assert is_orion(alone)
        assert alone.distance is None


@pytest.mark.parametrize("name", ["sky_centroid", "skycoord", "coords", "RA,Dec"])
def test_a_skycoord_saved_as_text(name, orion, is_orion, rng):
    pairs = [f"{star.ra.deg},{star.dec.deg}" for star in orion]
    pixels = {"xcentroid": rng.random(40), "ycentroid": rng.random(40)}
    table = Table({**pixels, "sky": rng.random(40), name: pairs})
    assert is_orion(Cluster(table))
    assert "taken as RA and Dec in ICRS" in Cluster(table).notes[0]
    assert Cluster(table, unit="pix").coords is None


@pytest.mark.parametrize(
    "spell",
    [
        lambda c: designations(c, "J", points=False),
        lambda c: designations(c, "", points=False),
        lambda c: designations(c, "2MASS J", points=False),
        lambda c: designations(c, "WISEA J"),
        lambda c: designations(c, "SSTc2d_J"),
        lambda c: [f"{name}AB" for name in designations(c, "CXOU J")],
        lambda c: designations(c.fk4, "[XY85] B"),
        lambda c: [f"SSTGLMC G{g.l.deg:08.4f}{g.b.deg:+08.4f}" for g in c.galactic],
    ],
)
def test_designations(spell, orion, is_orion, rng):
    table = Table(
        {"Name": spell(orion), "L": rng.random(40), "B": rng.uniform(9, 17, 40)}
    )
    cluster = Cluster(table)
    assert is_orion(cluster, within=0.3 * u.arcsec)
    assert "designations in Name" in cluster.notes[0]
    assert is_orion(Cluster(table, columns="Name"), within=0.3 * u.arcsec)


def test_designations_are_the_last_resort(orion, rng):
    table = Table({"2MASS": designations(orion, "J")})
    assert not has_positions(table, None)
    table["x"], table["y"] = rng.random((2, 40))
    assert Cluster(table).coords is None


def test_other_names_among_designations_are_counted(orion):
    table = Table({"Name": ["V* T Ori", *designations(orion[1:], "J")]})
    with pytest.warns(qplus.QPlusWarning) as caught:
        assert Cluster(table).n_dropped == 1
    assert "'V* T Ori' in row 1" in str(caught[0].message)


@pytest.mark.parametrize("name", ["IRAS 05327-0529", "J0534-0522", "3017049784133006"])
def test_coarse_names_give_no_position(name):
    with pytest.raises(qplus.QPlusError, match="Cannot tell which columns"):
        Cluster(Table({"Name": [name] * 20}))
