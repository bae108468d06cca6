from dataclasses import replace

import numpy as np
import pytest

from qplus.comparison.physical_summaries import of_masses, of_motions, of_size
from qplus.geometry.outline import rotation
from qplus.models.stars import Twin


@pytest.fixture
def stars(rng):
    points, velocities = rng.normal(size=(2, 200, 2))
    masses = rng.lognormal(size=200)
    masses[:20] = velocities[10:40] = np.nan
    return Twin(points, masses, velocities + 0.5 * points)


@pytest.mark.parametrize("summarize", [of_size, of_masses, of_motions])
def test_they_depend_on_no_frame_order_or_scale_of_mass(summarize, stars, rng):
    turn = rotation(1) * [1, -1]
    other = Twin(
        stars.positions @ turn + 7, stars.masses**3, stars.velocities @ turn - 9
    )
    assert np.isfinite(summarize(stars)).all()
    assert summarize(other[rng.permutation(200)]) == pytest.approx(
        summarize(stars), abs=1e-4
    )


def test_expansion_and_segregation_show(stars):
    reversed_ = replace(stars, velocities=-stars.velocities)
    assert of_motions(stars)[-3] == pytest.approx(-of_motions(reversed_)[-3])
    assert of_motions(stars)[-3] > 0.3
    segregated = replace(stars, masses=-np.hypot(*stars.positions.T))
    assert (of_masses(segregated) < -0.25).all()


def test_too_few_give_none(stars):
    assert of_masses(stars[:29]) is of_motions(stars[5:44]) is None
