import numpy as np
import pytest
from scipy.spatial.distance import pdist

from qplus.geometry.outline import Outline
from qplus.models.surveys import FIELD, dust, mosaic
from qplus.models.twins import Observation, framed, twin

CLEAN = {"stretch": (1, 1), "contamination": (0, 0)}


@pytest.fixture
def ball(rng):
    return framed(500 + 30 * rng.normal(size=(20_000, 3)))


def test_a_model_is_framed_whatever_its_strays(rng):
    points = framed(np.vstack([rng.uniform(3, 7, (2000, 2)), [[1e6, 0]]]))
    assert np.abs(points[:-1]).max() == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("screen", [mosaic, dust])
def test_a_twin_has_the_count_and_is_seen_through_the_selection(screen, ball, rng):
    crop, shares = Outline(False, np.zeros(2), np.array([1, 0.7]), 0.3), screen(rng)
    observation = Observation(count=200, crops=(crop,), shares=shares)
    for _ in range(5):
        points = twin(ball, observation, rng)
        assert points.shape == (200, 2)
        assert crop.contains(points).all()
        assert shares(points).min() > 0


def test_field_stars_follow_the_completeness(ball, rng):
    observation = Observation(
        count=4000,
        crops=(FIELD,),
        shares=lambda xy: np.where(xy[:, 0] > 0, 0.3, 0.1),
        contamination=(1, 1),
    )
    share = np.mean(twin(ball, observation, rng)[:, 0] > 0)
    assert share == pytest.approx(0.75, abs=0.02)


def test_the_stretch(ball, rng):
    observation = Observation(count=5000, **CLEAN | {"stretch": (2, 2)})
    variances = np.linalg.eigvalsh(np.cov(twin(ball, observation, rng).T))
    assert np.sqrt(variances[1] / variances[0]) == pytest.approx(2, rel=0.05)


def test_binaries_are_added_and_then_pruned(ball, rng):
    flaws = CLEAN | {"companions": (0.2, 0.2), "widest": (1e-4, 1e-4)}
    assert np.sum(pdist(twin(ball, Observation(count=100, **flaws), rng)) < 1e-4) == 20
    pruned = Observation(count=100, pruning=(2e-4, "none"), **flaws)
    assert len(twin(ball, pruned, rng)) == 80


def test_too_few_stars_give_no_twin(ball, rng):
    assert twin(ball[:99], Observation(count=100, **CLEAN), rng) is None
    blind = Observation(count=9, shares=lambda xy: 0 * xy[:, 0], crops=(FIELD,))
    assert twin(ball, blind, rng) is None


def test_with_no_count_it_follows_from_the_model(ball, rng):
    assert len(twin(ball, Observation(**CLEAN), rng)) == len(ball)
    flaws = {"completeness": 0.3, "contamination": (0.4, 0.4), "companions": (0.2, 0.2)}
    found = twin(ball, Observation(**flaws), rng)
    assert len(found) == pytest.approx(len(ball) * 0.3 / 0.6 / 0.8, rel=0.04)


def test_the_blur(ball, rng):
    pile = framed(np.repeat([[0.0, 0], [1, 0]], 2000, axis=0))
    points = twin(pile, Observation(blur=0.01, **CLEAN), rng)
    assert np.linalg.eigvalsh(np.cov(points.T))[0] == pytest.approx(0.01**2, rel=0.1)


@pytest.mark.parametrize("crop", [None, FIELD])
def test_depths_are_kept_or_made_up(crop, ball, rng):
    observation = Observation(count=300, dimensions=3, crops=(crop,))
    for stars in (ball, ball[:, :2]):
        points = twin(stars, observation, rng)
        assert points.shape == (300, 3)
        assert len(set(points[:, 2])) == 300
