import numpy as np
import pytest
from scipy.spatial.distance import pdist

from qplus.geometry.outline import Outline
from qplus.models.stars import Twin
from qplus.models.surveys import FIELD, dust, mosaic
from qplus.models.twins import MotionFlaws, Observation, framed, observed

EXACT = MotionFlaws(errors=np.zeros((1, 2)), field_dispersion=(5, 5))
CLEAN = {"stretch": (1, 1), "contamination": (0, 0)}


def twin(stars, observation, rng):
    found = observed(stars, observation, rng)
    return found and found.positions


@pytest.fixture
def ball(rng):
    return framed(Twin(500 + 30 * rng.normal(size=(20_000, 3))))


def test_a_model_is_framed_whatever_its_strays(rng):
    points = framed(
        Twin(np.vstack([rng.uniform(3, 7, (2000, 2)), [[1e6, 0]]]))
    ).positions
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


def test_binaries_are_added(ball, rng):
    flaws = CLEAN | {"companions": (0.2, 0.2), "widest": (1e-4, 1e-4)}
    assert np.sum(pdist(twin(ball, Observation(count=100, **flaws), rng)) < 1e-4) == 20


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
    pile = framed(Twin(np.repeat([[0.0, 0], [1, 0]], 2000, axis=0)))
    points = twin(pile, Observation(blur=0.01, **CLEAN), rng)
    assert np.linalg.eigvalsh(np.cov(points.T))[0] == pytest.approx(0.01**2, rel=0.1)


@pytest.mark.parametrize("crop", [None, FIELD])
def test_depths_are_kept_or_made_up(crop, ball, rng):
    observation = Observation(count=300, dimensions=3, crops=(crop,))
    for stars in (ball, Twin(ball.positions[:, :2])):
        points = twin(stars, observation, rng)
        assert points.shape == (300, 3)
        assert len(set(points[:, 2])) == 300


@pytest.mark.parametrize(("low", "at_low"), [(0, 0.25), (0.2, 0)])
def test_only_no_field_stars_is_likelier_than_its_neighbors(low, at_low, ball, rng):
    stars = Twin(ball.positions[:1000], velocities=np.zeros((1000, 3)))
    observation = Observation(count=1000, contamination=(low, 0.4), motions=EXACT)
    twins = (observed(stars, observation, rng) for _ in range(300))
    shares = np.array([each.velocities.any(axis=1).mean() for each in twins])
    assert np.mean(shares == low) == pytest.approx(at_low, abs=0.06)
    assert (shares.min(), shares.max()) == pytest.approx((low, 0.4), abs=0.01)


@pytest.mark.parametrize("crop", [None, FIELD])
def test_each_star_keeps_its_mass_and_its_motion(crop, ball, rng):
    # The stars fly straight out, and each one's mass is its distance from the center.
    points = ball.positions
    stars = Twin(points, np.linalg.norm(points, axis=1), 3 * points, run=7)
    flaws = {"contamination": (0.25, 0.25), "stretch": (1, 1), "dimensions": 3}
    found = observed(stars, Observation(count=400, crops=(crop,), **flaws), rng)
    members = found[:300]
    assert (found.run, len(found)) == (7, 400)
    assert set(found.masses[300:]) <= set(members.masses)
    assert np.linalg.norm(members.velocities, axis=1) == pytest.approx(
        3 * members.masses
    )
    shifts = members.positions - found.scale * members.velocities / 3
    assert np.ptp(shifts, axis=0) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("is_round", [True, False])
def test_a_crop_holds_its_share_of_a_model_however_wide_the_halo(is_round, rng):
    stars = framed(Twin(rng.standard_cauchy((1000, 1)) * rng.normal(size=(1000, 3))))
    crop = Outline(is_round, np.array([0.2, 0]), np.array([1, 0.5]), 0.3)
    observation = Observation(crops=(crop,), in_crop=(0.7, 0.7), **CLEAN)
    assert len(twin(stars, observation, rng)) == pytest.approx(700, abs=1)


def test_at_the_true_scale_a_field_holds_what_falls_in_it(rng):
    stars = Twin(rng.normal(0, 2, (20_000, 3)))
    field = Outline(True, np.array([5.0, 0]), 1)
    observation = Observation(crops=(field,), center=field.center, **CLEAN)
    found = [observed(stars, observation, rng) for _ in range(10)]
    assert {each.scale for each in found} == {1}
    expected = 20_000 * (1 - np.exp(-1 / 8))
    assert np.median([*map(len, found)]) == pytest.approx(expected, rel=0.05)


def test_a_limit_in_mass_is_applied_if_known_and_drawn_if_not(ball, rng):
    stars = Twin(ball.positions[:1000], np.linspace(0.1, 2, 1000), is_weighed=True)
    observation = Observation(count=100, mass_limit=1, without_mass=0.3, **CLEAN)
    masses = observed(stars, observation, rng).masses
    assert 1 <= np.nanmin(masses) < 1.1
    assert np.isnan(masses).mean() == pytest.approx(0.3, abs=0.12)
    unknown = Observation(count=100, **CLEAN)
    least = np.array([observed(stars, unknown, rng).masses.min() for _ in range(100)])
    assert np.mean(least < 0.2) == pytest.approx(0.53, abs=0.15)
    assert least.max() > 1.5


def test_errors_and_gaps_go_to_stars_of_like_radius_and_mass(ball, rng):
    stars = Twin(ball.positions[:2000], rng.random(2000), np.zeros((2000, 3)))
    errors = np.array([[0.1, 0.2], [1, 2]] * 3 + [[np.nan] * 2] * 2)
    flaws = MotionFlaws(errors=errors, field_dispersion=(1, 1))
    found = observed(stars, Observation(count=2000, motions=flaws, **CLEAN), rng)
    outward = np.hypot(*found.positions.T).argsort()
    assert np.isnan(found.velocities[outward[1600:]]).all()
    inner = found[outward[:1400]]
    heavy, light = (
        inner.velocities[s] for s in (inner.masses > 0.6, inner.masses < 0.4)
    )
    assert heavy.std(axis=0) == pytest.approx([0.1, 0.2], rel=0.15)
    assert light.std(axis=0) == pytest.approx([1, 2], rel=0.15)
