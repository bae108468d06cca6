import astropy.units as u
import numpy as np
import pytest

import qplus


@pytest.mark.parametrize(("dimensions", "expected"), [(2, 1), (3, 1.305)])
def test_the_half_radius_of_a_plummer_sphere(dimensions, expected):
    stars = qplus.models.plummer(4000, radius=1 * u.pc, seed=1)
    strayed = np.concatenate([stars, [[1e6, 0, 0]] * u.pc]).to(u.au)
    found = qplus.measure(strayed, "half_radius", dimensions=dimensions)["half_radius"]
    assert found.unit == u.pc
    assert found.value == pytest.approx(expected, rel=0.04)
