"""The compiled kernels, held to the plain ones."""

import itertools
from functools import partial

import astropy.units as u
import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse import coo_matrix, csgraph
from scipy.spatial import KDTree
from scipy.stats import chisquare, ttest_ind

import qplus
from qplus.geometry import kernels, merging
from qplus.geometry.ellipse import fit_ellipse
from qplus.geometry.neighbors import neighbor_distances
from qplus.geometry.pairs import neighbor_counts
from qplus.geometry.shape import Shape
from qplus.geometry.tuned import lanes, pairs, thinning
from qplus.geometry.tuned import merging as tuned_merging
from qplus.geometry.tuned.few_edges import prim
from qplus.geometry.tuned.few_pairs import FewClosePairs
from qplus.geometry.tuned.kdtree import build
from qplus.models import fractal, plummer, power_law
from qplus.verdict.core_fit import core_length, density

# They share one compilation if they share a process.
pytestmark = pytest.mark.xdist_group("compiled")


def halves(n):
    return (np.arange(n) % 2)[:, None]


SHAPES = {
    "cube": lambda n, rng: rng.random((n, 3)),
    "plummer": lambda n, rng: plummer(n, seed=rng).value,
    "cusp": lambda n, rng: power_law(n, 2.9, seed=rng).value,
    "fractal": lambda n, rng: rng.permutation(fractal(1.7, 10, 3, seed=1).value)[:n],
    "outlier": lambda n, rng: np.r_[rng.normal(size=(n - 1, 3)), [[1e4] * 3]],
    "distant clumps": lambda n, rng: rng.normal(size=(n, 3)) + 1e7 * halves(n),
    "near clumps": lambda n, rng: rng.normal(size=(n, 3)) + 30 * halves(n),
    "line": lambda n, rng: rng.random((n, 1)) * [1, 2, 3],
    "twins": lambda n, rng: rng.random((n // 2, 3)).repeat(2, 0) + 1e-9 * halves(n),
    "far away": lambda n, rng: 1e8 + 1e-2 * rng.normal(size=(n, 3)),
}


def by_both(function):
    """Return what it gives with the plain kernels, and with the compiled ones."""
    with kernels.using("plain"):
        plain = function()
    with kernels.using("tuned"):
        return plain, function()


def shape_by(choice, points, threads=None):
    with kernels.using(choice, threads=threads):
        shape = Shape(points)
        return shape.tree, shape.separations


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("n", [2, 30, 2000])
@pytest.mark.parametrize("name", SHAPES)
def test_tree_and_separations(name, n, dimensions, rng, monkeypatch):
    points = SHAPES[name](n, rng)[:, :dimensions]
    (_, expected_lengths), expected = shape_by("plain", points)
    for few in (0, n):
        monkeypatch.setattr(kernels, "FEW", few)
        (edges, lengths), separations = shape_by("tuned", points)
        graph = coo_matrix((np.ones(n - 1), edges.T), shape=(n, n))
        assert csgraph.connected_components(graph)[0] == 1
        assert_allclose(lengths, expected_lengths, rtol=1e-14)
        assert_allclose(lengths, np.linalg.norm(np.subtract(*points[edges.T]), axis=1))
        assert separations == pytest.approx(expected, rel=1e-13)


def test_a_small_tree_tells_of_ties_and_has_the_right_lengths(rng):
    assert not prim(rng.random((50, 2)))[2]
    # The apex is equally far from both ends of the base, whichever point is first.
    for corners in itertools.permutations([[0.0, 0], [2, 0], [1, 5]]):
        _, squares, has_ties = prim(np.array(corners))
        assert has_ties
        assert sorted(squares) == [4, 26]
    lattice = np.array(list(np.ndindex(9, 9)), dtype=float)
    assert_array_equal(prim(rng.permutation(lattice))[1], np.ones(80))


@pytest.mark.parametrize("shape", [(200, 200), (35, 35, 35)])
def test_threads_change_nothing_even_where_every_edge_ties(shape):
    lattice = np.array(list(np.ndindex(shape)), dtype=float)
    (edges, lengths), separations = shape_by("tuned", lattice, threads=1)
    assert_array_equal(lengths, np.ones(len(lattice) - 1))
    for threads in (2, 5):
        again = shape_by("tuned", lattice, threads)
        assert_array_equal(again[0][0], edges)
        assert again[1] == separations


@pytest.mark.parametrize(("dimensions", "tolerance"), [(2, 1e-6), (3, 1e-4)])
@pytest.mark.parametrize("name", SHAPES)
def test_mean_separation_of_many_stars(name, dimensions, tolerance, rng, monkeypatch):
    tree = build(SHAPES[name](kernels.LARGE, rng)[:, :dimensions])
    approximate = pairs.mean_and_max_separation(tree)
    monkeypatch.setattr(pairs, "LARGE", np.inf)
    exact = pairs.mean_and_max_separation(tree)
    assert approximate[0] == pytest.approx(exact[0], rel=tolerance)


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("name", ["cusp", "twins", "fractal"])
def test_neighbors(name, dimensions, rng):
    points = SHAPES[name](2000, rng)[:, :dimensions]
    for sets in (points, points.reshape(-1, 20, dimensions)):
        for targets in (slice(None), slice(3, None, 9)):
            search = partial(neighbor_distances, sets, range(6, 17), targets)
            assert_allclose(*by_both(search), rtol=1e-14)
    expected = KDTree(points).query(points[::9], 17)[0][:, 6:]
    assert_array_equal(
        neighbor_distances(points, range(6, 17), slice(0, None, 9)), expected
    )


@pytest.mark.parametrize("n", [10, 300])
@pytest.mark.parametrize("name", SHAPES)
def test_ellipse(name, n, rng):
    points = SHAPES[name](n, rng)[:, :2] @ [[3, 1], [0, 1]]
    plain, tuned = by_both(lambda: fit_ellipse(points))
    assert tuned.axis_ratio == pytest.approx(plain.axis_ratio, rel=1e-5)
    if plain.axis_ratio < 1000:
        rounded = [(points - each.center) @ each.transform for each in (tuned, plain)]
        assert_allclose(*rounded, rtol=1e-5, atol=1e-5 * np.median(np.abs(rounded[1])))


@pytest.mark.parametrize("dimensions", [2, 3])
def test_the_density_of_cores(dimensions, rng):
    parameters = rng.normal(size=1 + 2 * core_length(dimensions))
    places = rng.normal(size=(50, dimensions))
    for plain, tuned in zip(*by_both(lambda: density(parameters, places)), strict=True):
        assert_allclose(tuned, plain, rtol=1e-9, atol=1e-13)


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("allowed", [0, 40])
@pytest.mark.parametrize("name", ["cube", "cusp", "twins"])
def test_few_close_pairs_merge_as_the_plain_ones_do(name, allowed, dimensions, rng):
    points = SHAPES[name](150, rng)[:, :dimensions]
    runs = []
    for kind in (merging.ClosePairs, FewClosePairs):
        pairs, stream = kind(points, 0.15), np.random.default_rng(1)
        runs.append([merging.merge_down(pairs, allowed, stream) for _ in range(2)])
    assert runs[0][1].pairs_found == close_pairs(points, 0.15) > allowed
    np.testing.assert_equal(*runs)


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("name", SHAPES)
def test_neighbor_counts(name, dimensions, rng):
    points = SHAPES[name](2000, rng)[:, :dimensions]
    for radius in (0.003, 0.1, 3):
        with kernels.using("tuned"):
            found = neighbor_counts(points, radius)
        assert_array_equal(found, neighbor_counts(points, radius))


def close_pairs(points, threshold):
    tree = KDTree(points)
    return (tree.count_neighbors(tree, threshold) - len(points)) // 2


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("share_allowed", [0, 0.01, 0.7, 1])
@pytest.mark.parametrize("name", ["cube", "cusp", "far away"])
def test_merging_stops_at_the_pairs_allowed(name, share_allowed, dimensions, rng):
    points = SHAPES[name](4000, rng)[:, :dimensions]
    threshold = 0.004 if name == "far away" else 0.1
    found = close_pairs(points, threshold)
    allowed = int(share_allowed * found)
    merged = tuned_merging.merge_close_pairs(points, threshold, allowed, rng)
    assert merged.pairs_found == found
    assert merged.pairs_left == close_pairs(merged.points, threshold) <= allowed
    # One merge removes no more pairs than two points are in.
    assert merged.pairs_left >= allowed - 2 * len(merged.points)
    assert np.abs(merged.points[merged.labels] - points).max() < 4 * threshold


@pytest.mark.parametrize("allowed", [0, 300])
def test_merging_agrees_with_the_plain_kernel_in_distribution(allowed, rng):
    points = plummer(300, seed=1).value[:, :2]

    def outcomes(merge):
        runs = [merge(points, 0.3, allowed, rng) for _ in range(25)]
        return [(len(run.points), np.bincount(run.labels).max()) for run in runs]

    tuned = outcomes(tuned_merging.merge_close_pairs)
    plain = outcomes(
        lambda *given: merging.merge_down(merging.ClosePairs(*given[:2]), *given[2:])
    )
    assert ttest_ind(tuned, plain).pvalue.min() > 0.005


def test_thinning_draws_pairs_uniformly_however_full_the_cells(rng):
    # Lone pairs in one cell, across two, and across two of unequal counts; then
    # triples, whose three pairs make each three times as likely to merge.
    kinds = np.array(
        [
            [[0.1, 0.1], [0.4, 0.4], [3.5, 3.5]],
            [[0.9, 0.5], [1.1, 0.5], [3.5, 3.5]],
            [[0.95, 0.95], [1.1, 1.1], [0.05, 0.05]],
            [[0.9, 0.5], [1.1, 0.5], [0.9, 0.6]],
        ]
    )
    places = 8 * np.array(list(np.ndindex(64, 64)))[:, None, :]
    kind = np.arange(len(places)) % 4
    tally = np.zeros(4)
    for _ in range(5):
        merged_into = np.arange(3 * len(places))
        points = (kinds[kind] + places).reshape(-1, 2)
        thinning.thin(points, merged_into, 1.0, 10**9, rng)  # stops after one window
        has_merged = (merged_into != np.arange(len(points))).reshape(-1, 3).any(axis=1)
        tally += np.bincount(kind[has_merged])
    untouched = 1 - tally / (5 * len(places) / 4)
    assert chisquare(tally[:3]).pvalue > 0.005
    assert np.log(untouched[3]) / np.log(untouched[:3].mean()) == pytest.approx(
        3, rel=0.12
    )


def test_a_whole_analysis_agrees(stars):
    with kernels.using("tuned"):
        tuned = qplus.analyze(stars / 3).to_dict()
    for name, value in qplus.analyze(stars / 3).to_dict().items():
        close = pytest.approx(value, rel=1e-10) if isinstance(value, float) else value
        assert tuned[name] == close


@pytest.mark.parametrize(
    ("stars", "verdict"),
    [
        (lambda: fractal(2, 8, 3, radius=30 * u.pc, seed=1), "substructured"),
        (
            lambda: power_law(45_000, 2.5, radius=300 * u.pc, seed=1) * [3, 1, 1],
            "smooth",
        ),
    ],
)
def test_a_large_analysis_depends_on_neither_threads_nor_row_order(stars, verdict, rng):
    stars = stars()[:, :2]
    assert len(stars) > kernels.LARGE
    record = qplus.analyze(stars).to_dict()
    assert record["verdict"] == verdict
    assert record["n_merged"] > 0
    with kernels.using("by size", threads=1):
        assert qplus.analyze(stars[rng.permutation(len(stars))]).to_dict() == record


@pytest.mark.parametrize("rows", [np.ones((2, 8), "f4"), np.ones((2, 16))[:, ::2]])
def test_lanes_refuse_an_array_that_they_would_misread(rows):
    with pytest.raises(numba.TypingError):
        numba.njit(lambda rows: lanes.store(rows, 0, 1.0))(rows)
