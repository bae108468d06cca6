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


def test_pruning_a_dense_core_does_not_enlarge_the_half_radius():
    stars = qplus.models.plummer(600, seed=1) / 5
    found = qplus.analyze(stars, measures="half_radius", estimators=(), chance="none")
    assert found.pruning.merges > 50
    assert found.measures["half_radius"].value == pytest.approx(
        qplus.measure(stars, "half_radius")["half_radius"].value
    )
