from collections import Counter

import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table

import qplus
from qplus.models import fractal, plummer, smooth
from qplus.validation.verdicts import SELECTED_KINDS, selected_trial
from qplus.verdict.substructure import assess_substructure

SQUARE = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])


def ell(n, rng):
    points = rng.random((round(n / 0.64), 2))
    return points[points.min(axis=1) < 0.4]


@pytest.mark.parametrize(
    "make",
    [
        lambda rng: plummer(40, seed=rng)[:, :2],
        lambda rng: fractal(2, 5, 3, seed=rng)[:, :2],
        lambda rng: ell(300, rng) * u.pc,
    ],
    ids=["poor core", "fractal", "mosaic"],
)
def test_a_selection_that_hides_nothing_changes_nothing(make, rng):
    stars = 10 * make(rng)
    plain = qplus.analyze(stars, estimators=()).substructure
    for selection in (
        qplus.Selection(completeness=lambda xy: 1),
        qplus.Selection(completeness=lambda xy: 0.037),
        qplus.Selection(1e4 * SQUARE * u.pc),
    ):
        result = qplus.analyze(stars, estimators=(), selection=selection)
        assert result.substructure == plain


def test_a_selection_that_hides_almost_nothing_changes_no_verdict(rng):
    tilted = qplus.Selection(
        completeness=lambda xy: 0.9 + 1e-6 * np.tanh(xy.value[:, 0])
    )
    catalogs = [ell(400, rng) * 10 * u.pc for _ in range(4)]
    catalogs += [fractal(2, 4, 3, radius=10 * u.pc, seed=rng)[:, :2] for _ in range(8)]
    plain, selected = (
        [qplus.analyze(c, estimators=(), selection=each).verdict for c in catalogs]
        for each in (None, tilted)
    )
    assert "substructured" not in selected[:4]
    assert sum(a != b for a, b in zip(plain, selected, strict=True)) <= 1


def test_an_even_mosaic_needs_its_footprint_and_an_even_square_does_not(rng):
    def flagged(points):
        return assess_substructure(qplus.Cluster(points), rng).needs_footprint

    assert sum(flagged(ell(300, rng)) for _ in range(10)) >= 8
    assert not any(flagged(rng.random((300, 2))) for _ in range(5))


@pytest.mark.parametrize(
    "inside",
    [
        lambda x, y: np.hypot(x - 2.5, y) < 3,
        lambda x, y: (abs(x - 2) < 2.5) & (abs(y - 1) < 2),
        lambda x, y: x + y > -0.2,
    ],
    ids=["circle", "box", "line"],
)
def test_a_core_cut_by_an_edge_that_is_not_given_is_smooth(inside, rng):
    for _ in range(3):
        stars = plummer(1000, seed=rng).value[:, :2]
        cut = qplus.Cluster(stars[inside(*stars.T)])
        assert assess_substructure(cut, rng).verdict == "smooth"


def test_a_poor_and_lopsided_cluster_is_not_called_smooth(rng):
    stars = plummer(400, seed=rng).value[:, :2]
    half = assess_substructure(qplus.Cluster(stars[stars[:, 0] > 0]), rng)
    assert (half.verdict, "lopsided" in half.reason) == ("inconclusive", True)


def test_chi_persei_is_one_core_cut_by_its_lists_edge(shared):
    stars = Table.read(shared / "census/members_dias2021.csv.gz", format="ascii.csv")
    members = stars[(stars["Cluster"] == "NGC_884") & (stars["Pmemb"] > 0.5)]
    assert qplus.analyze(members, estimators=()).verdict == "smooth"


def in_tee(points):
    x, y = points.T
    return points[(abs(points).max(axis=1) < 1) & ((y > 0.25) | (abs(x) < 0.35))]


def core_in_field(rng, clump=0):
    """Draw 400 stars of a core and 400 of the field in a T, and any clump besides."""
    core = in_tee(smooth(2000, 0.1, 4, seed=rng).value * 2 + [0.4, 0.6])[:400]
    field = in_tee(rng.uniform(-1, 1, (2000, 2)))[:400]
    return np.vstack([core, field, rng.normal([0, -0.5], 0.04, (clump, 2))])


def test_a_core_in_a_mosaic_asks_for_the_footprint_unless_it_has_company(rng):
    alone, accompanied = (
        [assess_substructure(qplus.Cluster(core_in_field(rng, n)), rng) for _ in "1234"]
        for n in (0, 80)
    )
    assert all(test.needs_footprint or test.verdict == "smooth" for test in alone)
    assert any(test.needs_footprint for test in alone)
    assert {test.verdict for test in accompanied} == {"substructured"}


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
        qplus.Cluster(core_in_field(rng, n), selection=tee) for n in range(14, 26)
    )
    tests = [assess_substructure(cluster, rng) for cluster in clusters]
    weak = [t.verdict for t in tests if t.p_value < 0.01 and 0.055 < t.excess < 0.065]
    assert set(weak) == {"inconclusive"}


@pytest.mark.lengthy
def test_the_rates_for_cut_and_flawed_catalogs(rng):
    rows = [selected_trial(n, None, rng)[0] for n in range(SELECTED_KINDS // 2)]
    rows = [row for row in rows if "mosaic, not given" not in row["kind"]]
    found = Counter(
        (row["kind"].startswith(("box", "Brownian")), row["verdict"]) for row in rows
    )
    assert found[False, "substructured"] == 0
    assert found[False, "smooth"] >= 17  # of 20
    assert found[True, "substructured"] >= 4  # of 5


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


def test_a_poor_core_in_a_long_halo_is_seldom_called_substructured(rng):
    def verdict():
        core = plummer(65, seed=rng).value[:, :2] * 0.4
        stars = np.r_[core, rng.normal(0, [6, 1.5], (65, 2))]
        return assess_substructure(qplus.Cluster(stars), rng).verdict

    assert [verdict() for _ in range(40)].count("substructured") <= 2
