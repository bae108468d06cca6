import astropy.units as u
import numpy as np
import pytest
from scipy.spatial.distance import cdist

import qplus


def test_against_brute_force(rng):
    corners = [[0, 0], [6, 0], [0, 3], [6, 3]]
    points = np.vstack([corners, rng.beta(2, 3, (196, 2)) * [6, 3]])
    steps = np.arange(-15, 16) * np.sqrt(18 / 200)
    grid = [[3 + x, 1.5 + y] for x in steps for y in steps]
    radius = np.sort(cdist(points, grid))[:, 4].mean()
    index = (np.sum(cdist(points, points) <= radius, axis=1) - 1) / 5
    found = qplus.measure(points * u.pc, "indicate")
    assert found["indicate_radius"].to_value(u.pc) == pytest.approx(radius)
    assert np.array_equal(found["indicate_stars"]["indicate"], index)


def test_a_uniform_field_is_not_clustered_and_a_clump_in_it_is(rng):
    field = rng.random((2000, 2))
    found = qplus.measure(field * u.pc, "indicate")
    r = found["indicate_radius"].value
    pairs_within = np.pi * r**2 - 8 / 3 * r**3 + r**4 / 2  # in a unit square
    assert 1999 * pairs_within / 5 == pytest.approx(1, abs=0.1)
    assert found["indicate"] == pytest.approx(1999 * pairs_within / 5, abs=0.04)
    # Poisson counts of mean 5 have a standard deviation of sqrt(5).
    assert found["indicate_threshold"] == pytest.approx(1 + 3 / np.sqrt(5), abs=0.08)
    assert found["indicate_share"] < 0.02
    clumpy = np.vstack([rng.normal(0.5, 0.005, (50, 2)), field]) * u.pc
    assert qplus.measure(clumpy, "indicate")["indicate_stars"]["significant"][:50].all()


def test_a_line_has_no_area():
    with pytest.raises(qplus.QPlusError, match="not a line"):
        qplus.measure(np.arange(30)[:, None] * [1, 2] * u.pc, "indicate")
