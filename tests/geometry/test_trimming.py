import numpy as np
import pytest

from qplus.geometry.outline import rotation
from qplus.geometry.points import random_directions
from qplus.geometry.trimming import is_in_bulk
from qplus.models import fractal, plummer


@pytest.mark.parametrize("far", [5, 100, 1e30, 1e300])
def test_far_stars_change_nothing_of_the_rest(far, rng):
    stars = plummer(1000, seed=rng).value
    alone = is_in_bulk(stars)
    escapers = far * np.abs(stars[alone]).max() * rng.uniform(1, 2, (50, 3))
    kept = is_in_bulk(np.vstack([stars, escapers]))
    assert not kept[1000:].any()
    assert np.sum(kept[:1000] != alone) <= 1
    assert alone.mean() == pytest.approx(0.98, abs=0.015)


def test_a_fractal_and_a_second_clump_are_whole(rng):
    assert is_in_bulk(fractal(1.6, 6, 3, seed=rng).value).all()
    two = np.vstack([rng.normal(size=(170, 2)), rng.normal(50, 1, (30, 2))])
    assert is_in_bulk(two).all()


def test_the_axes_do_not_matter(rng):
    stars = plummer(2000, seed=rng).value[:, :2]
    assert (is_in_bulk(stars) == is_in_bulk(stars @ rotation(0.7) + 1e3)).all()


@pytest.mark.parametrize("n", [200, 600, 50_000])
def test_a_small_far_clump_stays_and_as_many_escapers_go(n, rng):
    few = n * 4 // 100
    clump, far = rng.normal([9, 0], 0.3, (few, 2)), 20 * 20 ** rng.random((few, 1))
    escapers = far * random_directions(few, 2, rng)
    kept = is_in_bulk(np.vstack([clump, escapers, rng.normal(size=(n, 2))]))
    assert kept[:few].all()
    assert not kept[few : 2 * few].any()
