import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from scipy.spatial import KDTree

import qplus
from qplus.models import add_binaries, place_on_sky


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
