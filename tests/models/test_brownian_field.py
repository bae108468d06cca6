import numpy as np
import pytest

import qplus
from qplus.models import brownian
from qplus.models.brownian_field import brownian_field, points_in


@pytest.mark.parametrize(("H", "dimensions"), [(0, 2), (0.7, 2), (0.4, 3)])
def test_the_spectrum_and_the_variance(H, dimensions, rng):
    field = brownian_field(H, 0.004, dimensions, 0, rng)
    assert (field.mean(), field.std()) == pytest.approx((0, 1), abs=1e-4)
    modes, k = np.abs(np.fft.fftn(field)), np.arange(1, 30)
    law = k ** -(dimensions / 2 + H) * np.exp(-2 * (np.pi * 0.004 * k) ** 2)
    for axis in range(dimensions):
        line = np.moveaxis(modes, axis, -1).reshape(-1, len(field))[0, k]
        assert line / line[0] == pytest.approx(law / law[0], rel=1e-3)


def test_stars_follow_the_density_about_its_periodic_center(rng):
    density = np.zeros((10, 10), np.float32)
    density[[0, 9], 3] = 3, 1
    x, y = points_in(density, 4000, rng).T
    assert (x.min(), x.max()) == pytest.approx((-0.25, 0.15), abs=0.005)
    assert np.mean(x > -0.05) == pytest.approx(0.75, abs=0.02)
    assert abs(y).max() == pytest.approx(0.1, abs=0.005)


@pytest.mark.parametrize("bad", [{"H": 2}, {"sigma": -1}, {"smoothing": 0}], ids=str)
def test_bad_parameters(bad):
    with pytest.raises(qplus.QPlusError, match=next(iter(bad))):
        brownian(10, **{"H": 0.5, "sigma": 1} | bad, seed=0)
