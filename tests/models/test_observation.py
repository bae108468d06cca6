import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from scipy.spatial import KDTree

import qplus
from qplus.models import add_binaries, observe, place_on_sky


def test_companions_are_at_the_stated_separations(stars):
    companions = add_binaries(stars, 0.5, seed=1)[len(stars) :]
    gaps, primaries = KDTree(stars.to_value(u.au)).query(companions.to_value(u.au))
    assert len(set(primaries)) == round(len(stars) / 2)
    assert 100 <= gaps.min() < 130
    assert 2400 < gaps.max() <= 3000


@pytest.mark.parametrize("center", [(0, 0), (68, 25), (200, -90)])
def test_placing_on_the_sky_keeps_separations(center, stars):
    seen = place_on_sky(stars, SkyCoord(*center, unit="deg"), 0.5 * u.kpc)
    expected = np.linalg.norm(stars - stars[0], axis=1)
    assert u.allclose(seen.separation_3d(seen[0]), expected, atol=1e-9 * u.pc)


def test_x_is_east_and_y_is_north():
    center = SkyCoord(68, 25, unit="deg")
    seen = place_on_sky([[1, 0, 0], [0, 1, 0]] * u.pc, center, 140 * u.pc)
    assert np.exp(1j * center.position_angle(seen).rad) == pytest.approx([1j, 1])


def test_impossible_requests(stars):
    with pytest.raises(qplus.QPlusError, match="from 0 to 1"):
        add_binaries(stars, 30, seed=0)
    with pytest.raises(qplus.QPlusError, match="Quantity of lengths"):
        add_binaries(stars.value, 0.3, seed=0)


def test_a_perfect_catalog_is_the_projection(stars):
    assert np.array_equal(observe(stars, seed=0), stars[:, :2])


def test_incompleteness_keeps_that_share_of_the_stars():
    stars = qplus.models.plummer(5000, seed=1)
    seen = observe(stars, completeness=0.6, seed=1)
    assert len(seen) == pytest.approx(3000, abs=110)
    assert np.isin(seen[:, 0], stars[:, 0]).all()


@pytest.mark.parametrize(
    ("shape", "inside"), [("round", 1 / 4), ("square", np.pi / 16)]
)
def test_field_stars_are_that_share_and_fill_the_field_evenly(shape, inside):
    stars = qplus.models.power_law(2000, 2, seed=1)
    field = {"field_shape": shape, "field_radius": 4 * u.pc}
    seen = observe(stars, contamination=0.6, **field, seed=1)
    assert len(seen) == 5000
    assert np.abs(seen).max() <= 4 * u.pc
    radii = np.hypot(*seen[2000:].T)
    assert np.mean(radii < 2 * u.pc) == pytest.approx(inside, abs=0.025)


def test_the_default_field_just_holds_the_cluster(stars):
    moved = stars + 100 * u.pc
    seen = observe(moved, contamination=0.5, seed=1)
    radii = np.hypot(*(seen - moved[:, :2].mean(axis=0)).T)
    assert 0.97 < radii[len(stars) :].max() / radii[: len(stars)].max() <= 1


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("chance", ["formula", "none"])
def test_pruning_is_that_of_an_analysis(chance, dimensions):
    stars = add_binaries(qplus.models.power_law(400, 0, seed=1) * 4, 0.3, seed=1)
    options = {"threshold": 0.03 * u.pc, "chance": chance}
    seen = observe(stars, **options, dimensions=dimensions, seed=1)
    result = qplus.analyze(stars[:, :dimensions], **options)
    assert len(seen) == pytest.approx(len(result.systems), abs=2)
    assert len(seen) < 450


@pytest.mark.parametrize(
    "flaw",
    [
        {"completeness": 60},
        {"contamination": 1},
        {"field_shape": "oval"},
        {"binaries": -1},
    ],
)
def test_impossible_flaws(flaw, stars):
    with pytest.raises(qplus.QPlusError, match="must be"):
        observe(stars, **flaw, seed=0)
