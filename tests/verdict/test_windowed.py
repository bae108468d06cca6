from collections import Counter

import astropy.units as u
import numpy as np
import pytest
from scipy.optimize import check_grad

import qplus
from qplus.models import add_binaries, smooth
from qplus.validation.verdicts import SELECTED_KINDS, selected_trial
from qplus.verdict import core_fit
from qplus.verdict.outlines import share_hidden, without_gaps
from qplus.verdict.substructure import assess_substructure
from qplus.verdict.windowed import WindowedShuffler


def left_half(points):
    return (points[..., 0] < 0.05) * 1.0


@pytest.fixture
def halved(rng):
    """An elongated core at the origin, of which little more than half is seen."""
    points = smooth(3000, 0.1, 3, seed=rng).value * [1, 0.5]
    return points[left_half(points) > 0]


def test_the_gradient_is_the_likelihoods(rng):
    points, areas = rng.normal(size=(50, 2)), rng.random(30)
    value, gradient = (
        lambda p, k=k: core_fit._misfit(p, points, areas)[k] for k in (0, 1)
    )
    assert check_grad(value, gradient, [0.2, -0.3, 0.4, -0.6, 0.1, 1, 0.3]) < 1e-5


def test_the_center_and_shape_are_those_of_the_whole(halved, rng):
    core = WindowedShuffler(halved, left_half, rng).core
    assert halved[:, 0].mean() < -0.1
    assert core.center == pytest.approx([0, 0], abs=0.01)
    assert np.linalg.cond(core.transform) == pytest.approx(2, rel=0.1)


def test_copies_stay_where_the_survey_looked(halved, rng):
    shuffler = WindowedShuffler(halved, left_half, rng)
    rounded = shuffler.radii * shuffler.directions(1, rng)[0]
    copy = shuffler.core.center + rounded @ np.linalg.inv(shuffler.core.transform)
    assert copy[:, 0].max() < 0.07
    assert copy.std(axis=0) == pytest.approx(halved.std(axis=0), rel=0.07)


def test_unmerged_binaries_are_not_substructure(rng):
    selection = qplus.Selection(completeness=lambda xy: 1)
    for _ in range(8):
        stars = add_binaries(
            smooth(150, 0.3, 3, radius=3 * u.pc, seed=rng), 1, seed=rng
        )
        result = qplus.analyze(stars, prune=False, estimators=(), selection=selection)
        assert result.verdict != "substructured"


def in_tee(points):
    x, y = points.T
    return points[(abs(points).max(axis=1) < 1) & ((y > 0.25) | (abs(x) < 0.35))]


def core_in_field(rng, clump=0):
    """Draw 400 stars of a core and 400 of the field in a T, and any clump besides."""
    core = in_tee(smooth(2000, 0.1, 4, seed=rng).value * 2 + [0.4, 0.6])[:400]
    field = in_tee(rng.uniform(-1, 1, (2000, 2)))[:400]
    return np.vstack([core, field, rng.normal([0, -0.5], 0.04, (clump, 2))])


def test_the_gaps_are_those_of_the_mosaic(rng):
    square = rng.uniform(-0.7, 0.7, (800, 2))
    tee = 0.7 * in_tee(square / 0.7)
    window = without_gaps(tee, 1)
    assert window(np.array([[0.4, 0], [0, 0], [0.4, 0.4]])).tolist() == [0, 1, 1]
    assert share_hidden(tee, window) == pytest.approx(0.25, abs=0.07)
    assert share_hidden(square, without_gaps(square, 1)) < 0.08


@pytest.mark.parametrize("clump", [0, 80])
def test_a_core_in_a_mosaic_asks_for_the_footprint_unless_it_has_company(clump, rng):
    for _ in range(4):
        test = assess_substructure(qplus.Cluster(core_in_field(rng, clump)), rng)
        assert test.verdict == ("substructured" if clump else "inconclusive")
        assert test.needs_footprint == (not clump)


@pytest.fixture
def tee():
    right = np.array([[0.35, -1], [0.35, 0.25], [1, 0.25], [1, 1]])
    return qplus.Selection(np.vstack([right, right[::-1] * [-1, 1]]))


def test_a_poor_clump_shows_among_field_stars(tee, rng):
    for _ in range(4):
        cluster = qplus.Cluster(core_in_field(rng, 30), selection=tee)
        assert assess_substructure(cluster, rng).verdict == "substructured"


def test_a_weak_but_significant_excess_is_not_smooth(tee, rng):
    clusters = (
        qplus.Cluster(core_in_field(rng, n), selection=tee) for n in range(10, 22)
    )
    tests = [assess_substructure(cluster, rng) for cluster in clusters]
    weak = [t.verdict for t in tests if t.p_value < 0.01 and 0.025 < t.excess < 0.05]
    assert set(weak) == {"inconclusive"}


def test_a_poor_fractal_still_shows(rng):
    clumps = rng.normal(rng.uniform(-1, 1, (8, 2)), 0.02, (8, 8, 2)).reshape(-1, 2)
    cluster = qplus.Cluster(clumps, selection=qplus.Selection(None, lambda xy: 1))
    assert assess_substructure(cluster, rng).verdict == "substructured"


@pytest.mark.lengthy
def test_the_rates_through_mosaics_and_dust(rng):
    rows = [selected_trial(n, None, rng)[0] for n in range(2 * SELECTED_KINDS)]
    rows = [row for row in rows if row["kind"] != "Plummer; mosaic, not given"]
    found = Counter(
        (row["kind"].startswith(("box", "Brownian")), row["verdict"]) for row in rows
    )
    assert found[False, "substructured"] <= 1
    assert found[False, "smooth"] >= 38
    assert found[True, "substructured"] >= 13


def test_even_stars_in_narrow_strips_are_not_substructure(rng):
    w = 0.033
    outline = [[0, 0], [1, 0], [1, w], [w, w], [w, 1], [0, 1]] * u.pc
    selection = qplus.Selection(outline)
    for _ in range(12):
        arms = rng.random((2, 250, 2)) * [[[1, w]], [[w, 1]]]
        stars = arms.reshape(-1, 2) * u.pc
        result = qplus.analyze(stars, prune=False, estimators=(), selection=selection)
        assert result.verdict != "substructured"


@pytest.mark.filterwarnings("ignore:Dropped")
def test_taurus_shows_through_a_patchy_footprint(shared):
    taurus = qplus.read(shared / "catalogues/taurus_gaia_parallax_438.csv")
    galex = qplus.Selection(shared / "surveys/galex_moc.fits")
    result = qplus.analyze(taurus, estimators=(), selection=galex)
    assert result.verdict == "substructured"
